"""Real fits against a clock that counts trees, so that the machine's speed does not matter."""

import time
from types import SimpleNamespace

import pytest
from sklearn.datasets import make_regression
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.model_selection import cross_val_score
from sklearn.tree import BaseDecisionTree

from skmeta import Integer, MetaheuristicSearchCV

X, y = make_regression(600, 4, noise=5, random_state=0)


@pytest.fixture
def clock(monkeypatch):
    """A tree on a whole fold takes a second."""

    def fit(tree, X, *args, **kwargs):
        clock.now += len(X) / 400
        return real(tree, X, *args, **kwargs)

    clock, real = SimpleNamespace(now=0.0), BaseDecisionTree._fit
    monkeypatch.setattr(BaseDecisionTree, "_fit", fit)
    for name in ("time", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: clock.now)
    return clock


@pytest.mark.parametrize("n_iter", [None, 50])
@pytest.mark.parametrize("kind", [RandomForestRegressor, GradientBoostingRegressor])
def test_on_whole_folds_a_tenth_of_the_time_gives_a_smaller_model(kind, n_iter, clock):
    options = {"n_iter": n_iter, "max_time": 30, "cv": 3, "refit": False, "random_state": 0}
    options["screening"] = False
    with pytest.warns(UserWarning, match=r"smaller model than the untuned one.* about 3\d0 s"):
        search = MetaheuristicSearchCV(kind(random_state=0), "auto", **options).fit(X, y)
    assert clock.now <= 33
    plain = cross_val_score(kind(random_state=0, **search.best_params_), X, y, cv=3)
    assert search.best_score_ == pytest.approx(plain.mean(), rel=1e-12)


def test_candidates_that_prove_slow_do_not_make_the_search_late(clock):
    def slowing(model, X, y):
        clock.now += 0 if model.max_depth == 2 else 8
        return model.max_depth

    model = RandomForestRegressor(10, max_depth=2, random_state=0)
    options = {"n_iter": None, "max_time": 70, "cv": 3, "refit": False, "scoring": slowing}
    search = MetaheuristicSearchCV(model, {"max_depth": Integer(2, 9)}, **options).fit(X, y)
    assert clock.now <= 77
    assert search.cv_results_["n_splits_evaluated"][search.best_index_] == 3


def test_with_nothing_cheaper_it_says_how_long_before_the_first_whole_fit(clock):
    search = MetaheuristicSearchCV(
        RandomForestRegressor(40),
        {"max_depth": [2, 3]},
        max_time=12,
        cv=3,
        screening=False,
        refit=False,
    )
    with pytest.warns(UserWarning, match=r"needs about 1[23]0 s to finish one candidate"):
        search.fit(X, y)
    assert search.cv_results_["n_splits_evaluated"].tolist() == [3]
    assert clock.now < 125
