import numpy as np
import pytest
from helpers import DIABETES, PLANE, ROWS, logged, probe_search, ridge_search
from sklearn.base import clone
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeRegressor

from skmeta import Real


def run(tmp_path, space, n_iter, **options):
    options |= {"checkpoint": tmp_path / "j", "refit": False, "n_iter": n_iter}
    return probe_search(space, tmp_path / "log", **options).fit(ROWS)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"a": Real(0.5, 1)}, {"a": Real(0, 1)}),
        ({"a": Real(0.01, 1)}, {"a": Real(0.01, 1, log=True)}),
        ({"a": Real(0.5, 1)}, {"a": Real(0.5, 1), "b": Real(0, 1)}),
        (PLANE | {"anything": [(2,), None]}, PLANE | {"anything": ["x", None, (1,), (2,)]}),
        ({"a": [0.4, 0.5, 0.9]}, [{"b": [3, 4]}, {"a": Real(0, 1)}]),
    ],
)
def test_stored_fits_in_the_new_space_are_kept_and_not_repeated(tmp_path, before, after):
    first, second = run(tmp_path, before, 8), run(tmp_path, after, 24)
    kept = zip(first.cv_results_["params"], second.cv_results_["params"], strict=False)
    assert all(old.items() <= new.items() for old, new in kept)
    assert len(logged(tmp_path / "log")) == second.n_fits_ + 1  # the check of a stored fit
    assert second.best_score_ >= first.best_score_
    assert run(tmp_path, after, 24).cv_results_["params"] == second.cv_results_["params"]


@pytest.mark.parametrize(
    "narrower",
    [
        {"space": {"a": Real(0.6, 1)}},
        {"space": {"a": Real(0, 1)}, "constraint": lambda p: p["a"] >= 0.6},
    ],
)
def test_fits_outside_never_win_and_stay_in_the_file(tmp_path, narrower):
    wide = run(tmp_path, {"a": Real(0, 1)}, 12)
    content = (tmp_path / "j").read_bytes()
    assert min(run(tmp_path, n_iter=12, **narrower).cv_results_["param_a"]) >= 0.6
    assert (tmp_path / "j").read_bytes().startswith(content)
    assert run(tmp_path, {"a": Real(0, 1)}, 25).best_score_ >= wide.best_score_


@pytest.mark.parametrize(
    ("estimator", "before", "after"),
    [
        (
            DecisionTreeRegressor(random_state=0),
            {"max_features": [1, 2]},
            {"max_features": [1.0, 2]},
        ),
        (Ridge(), {"alpha": [1, 2]}, {"alpha": [1, 2], "fit_intercept": [False]}),
        (Ridge(), {"alpha": [1, 2], "fit_intercept": [False]}, {"alpha": [1, 2]}),
        (
            Pipeline([("m", Ridge())]),
            {"m": [Ridge(), Lasso()]},
            {"m": [Lasso(), Ridge(9), Ridge()]},
        ),
    ],
)
def test_no_score_is_given_to_another_model(tmp_path, estimator, before, after):
    for space in (before, after):
        search = ridge_search(space, estimator, racing=False, checkpoint=tmp_path / "j").fit(
            *DIABETES
        )
    plain = [
        cross_val_score(clone(estimator).set_params(**params), *DIABETES, cv=3).mean()
        for params in search.cv_results_["params"]
    ]
    np.testing.assert_allclose(search.cv_results_["mean_test_score"], plain)


def test_a_wider_space_with_no_budget_left_gets_a_warning(tmp_path):
    run(tmp_path, {"a": Real(0.5, 1)}, 6)
    with pytest.warns(UserWarning, match="Raise n_iter"):
        run(tmp_path, {"a": Real(0, 1)}, 6)
