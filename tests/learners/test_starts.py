import numpy as np
import pytest
from helpers import DIABETES
from scipy.stats import loguniform
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import (
    GradientBoostingRegressor,
    HistGradientBoostingRegressor,
    RandomForestRegressor,
)
from sklearn.svm import SVR

from skmeta import Integer, MetaheuristicSearchCV, Real
from skmeta._learners._starts import _LEARNERS, _lists

X, y = DIABETES[0][:60], DIABETES[1][:60]


def tried(model, space, target=y, **options):
    options = {"n_iter": 3, "cv": 2, "refit": False, "random_state": 0} | options
    return MetaheuristicSearchCV(model, space, **options).fit(X, target).cv_results_["params"]


def test_every_learner_has_a_list():
    names = {name.removesuffix(", large") for name in _lists()}
    assert {each.list_name for each in _LEARNERS.values()} == names


@pytest.mark.parametrize(
    "n_rows, name", [(500, "histogram_boosting"), (10_000, "histogram_boosting, large")]
)
def test_the_list_suits_the_number_of_rows(n_rows, name):
    rows = np.random.default_rng(0).random((n_rows, 2))
    model, space = HistGradientBoostingRegressor(max_iter=2), {"max_leaf_nodes": Integer(2, 200)}
    search = MetaheuristicSearchCV(model, space, n_iter=2, cv=2, refit=False, random_state=0)
    learned = search.fit(rows, rows[:, 0]).cv_results_["params"][1]
    assert learned == {"max_leaf_nodes": _lists()[name][0]["max_leaf_nodes"]}


def test_they_follow_initial_params_and_the_untuned_model_in_the_users_space():
    space = {"max_features": Real(0.05, 1.0), "min_samples_leaf": Integer(1, 30)}
    model, mine = RandomForestRegressor(3, max_samples=0.9), {"min_samples_leaf": 29}
    first, untuned, *learned = tried(model, space, n_iter=4, initial_params=[mine])
    assert (first["min_samples_leaf"], untuned) == (
        29,
        {"max_features": 1.0, "min_samples_leaf": 1},
    )
    assert learned == [
        {name: start[name] for name in space} for start in _lists()["random_forest"][:2]
    ]


def test_they_move_to_the_nearest_point_and_counts_are_not_fractions():
    space = {
        "max_features": Integer(4, 9),
        "min_samples_leaf": [10, 50],
        "max_samples": Real(0.1, 0.2),
    }
    untuned, learned = tried(RandomForestRegressor(3), space, n_iter=2)
    nearest = {"min_samples_leaf": 10, "max_samples": 0.2}
    assert learned == nearest | {"max_features": untuned["max_features"]}


def test_a_booster_with_few_trees_starts_at_a_faster_rate():
    def rate(n_trees):
        model = GradientBoostingRegressor(n_estimators=n_trees, max_depth=1)
        return tried(model, {"learning_rate": Real(0.01, 1)}, n_iter=2)[1]["learning_rate"]

    assert rate(200) == _lists()["gradient_boosting"][0]["learning_rate"] < rate(20) / 3


def test_an_svms_follow_the_scale_of_the_data_inside_a_wrapper():
    model = TransformedTargetRegressor(SVR(), func=np.negative, inverse_func=np.negative)
    space = {"regressor__C": loguniform(1e-3, 1e9)}
    small, large = (tried(model, space, y * k, n_iter=2)[1]["regressor__C"] for k in (1, 100))
    assert large == pytest.approx(100 * small)


def test_lightgbm_takes_them_under_any_alias():
    model = pytest.importorskip("lightgbm").LGBMRegressor(n_estimators=2, verbose=-1, n_jobs=1)
    learned = tried(model, {"feature_fraction": Real(0.1, 1)}, n_iter=2)[1]
    assert learned == {"feature_fraction": _lists()["lightgbm"][0]["colsample_bytree"]}
