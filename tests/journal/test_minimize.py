import numpy as np
import pytest
from helpers import ROWS, bowl, count_call, logged, probe_search
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint

from skmeta import minimize

BOX = [(-5, 5)] * 2


def logging_bowl(x, log):
    count_call(log)
    return bowl(x)


@pytest.mark.parametrize("constraints", [(), LinearConstraint([[1, 2]], 1, 1)])
def test_with_no_seed_a_run_resumes_from_any_byte(tmp_path, method, constraints):
    def run():
        return minimize(
            bowl, BOX, method=method, constraints=constraints, max_evals=200, checkpoint=path
        )

    path = tmp_path / "j"
    unbroken, content = run(), path.read_bytes()
    for length in np.linspace(content.index(b"\n") + 1, len(content), 4).astype(int):
        path.write_bytes(content[:length])
        assert_array_equal(run().history, unbroken.history)
        assert path.read_bytes() == content


def test_a_larger_budget_evaluates_only_the_rest(tmp_path, method):
    options = {
        "args": (str(tmp_path / "log"),),
        "method": method,
        "checkpoint": tmp_path / "j",
        "random_state": 0,
    }
    results = [minimize(logging_bowl, BOX, max_evals=n, **options) for n in (50, 400, 400)]
    # Each of the two resumes checks two stored points.
    assert len(logged(tmp_path / "log")) - 4 == results[1].nfev == 400
    assert_array_equal(results[1].history[: len(results[0].history)], results[0].history)
    assert_array_equal(results[1].history, results[2].history)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"fun": lambda x: bowl(x) + 1}, "fun"),
        ({"bounds": [(-5, 6)] * 2}, "bounds"),
        ({"constraints": LinearConstraint([[1, 1]], 0)}, "constraints"),
    ],
)
def test_another_problem_is_refused(tmp_path, change, name):
    options = {
        "fun": lambda x: bowl(x) + 0,
        "bounds": BOX,
        "max_evals": 20,
        "checkpoint": tmp_path / "j",
    }
    minimize(**options)
    with pytest.raises(ValueError, match=f"differs: {name}"):
        minimize(**options | change)


def test_a_searchs_journal_is_refused(tmp_path):
    probe_search(n_iter=1, checkpoint=tmp_path / "j").fit(ROWS)
    with pytest.raises(ValueError, match="belongs to a search"):
        minimize(bowl, BOX, checkpoint=tmp_path / "j")
