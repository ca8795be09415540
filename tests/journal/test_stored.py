"""Journals of every released format still open. Never write these fixtures again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

from skmeta import Integer, MetaheuristicSearchCV, Real, minimize

HERE = Path(__file__).parent
X = (np.arange(60.0).reshape(20, 3) ** 2) % 7
# The fixtures were made with these two functions as they stand.


def stored_search(path, n_iter):
    space = [
        {"alpha": Real(1e-3, 1e3, log=True), "solver": ["svd", "cholesky"]},
        {"max_iter": Integer(5, 50)},
    ]
    search = MetaheuristicSearchCV(
        Ridge(), space, n_iter=n_iter, cv=KFold(3, shuffle=True), checkpoint=path
    )
    return search.fit(X, X @ [1.0, 2.0, 3.0])


def stored_minimize(path, max_evals):
    inside = {"type": "ineq", "fun": lambda x: 1 - x[0]}
    return minimize(
        lambda x: (x - 2) @ (x - 2),
        [(-3, 3)] * 2,
        constraints=inside,
        max_evals=max_evals,
        checkpoint=path,
    )


@pytest.mark.filterwarnings("error")
def test_a_version_1_search(tmp_path):
    path = shutil.copy(HERE / "search-v1.jsonl", tmp_path)
    records = [json.loads(line) for line in Path(path).read_text().splitlines()]
    results = stored_search(path, 12).cv_results_
    assert len(results["params"]) == 12
    assert results["params"][:8] == [new["params"] for r in records for new in r.get("new", [])]
    fits = [record for record in records if record.get("type") == "fit"]
    assert len(fits) > 8
    for fit in fits:
        assert results[f"split{fit['fold']}_test_score"][fit["candidate"]] == fit["test"]


@pytest.mark.filterwarnings("error")
def test_a_version_1_minimization(tmp_path):
    path = Path(shutil.copy(HERE / "minimize-v1.jsonl", tmp_path))
    before = path.read_bytes()
    stored = stored_minimize(path, 60)
    assert (stored.nfev, path.read_bytes()) == (60, before)
    assert stored.fun == (stored.x - 2) @ (stored.x - 2)
    assert stored_minimize(path, 500).fun < stored.fun
