"""A user's script, whose functions and classes no worker can import. It takes a backend's name."""

import contextlib
import pickle
import sys
import warnings

import joblib
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.datasets import make_friedman1
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeRegressor

from skmeta import Integer, MetaheuristicSearchCV

SHIFT = 1.0


def squared(X):
    return X**2


def cubed(X):
    return X**3


class Odd(UserWarning):
    def shift(self):
        return SHIFT


class Helper:
    def shift(self):
        return SHIFT


class Shifter(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        warnings.warn("odd", Odd, stacklevel=1)
        self.helper_ = Helper()
        return self

    def transform(self, X):
        return X + SHIFT


class OtherShifter(Shifter):
    def transform(self, X):
        return X - SHIFT


def check(**options):
    global SHIFT
    X, y = make_friedman1(150, 5, random_state=0)
    steps = [
        ("first", FunctionTransformer(squared)),
        ("second", FunctionTransformer()),
        ("shift", Shifter()),
        ("other", "passthrough"),
        ("tree", DecisionTreeRegressor(random_state=0)),
    ]
    space = {"second__func": [cubed], "other": [OtherShifter()], "tree__max_depth": Integer(3, 9)}
    search = MetaheuristicSearchCV(Pipeline(steps), space, n_iter=4, cv=3, ensemble=True, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        search.fit(X, y)
    assert {each.category for each in caught if "odd" in str(each.message)} == {Odd}
    models = search.best_estimator_.estimators_[0]
    assert len(models) == 3
    assert models[0]["first"].func is squared and models[0]["second"].func is cubed
    assert type(models[0]["shift"].helper_) is Helper
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))
    SHIFT += 1
    seen = [Shifter().transform(0), -OtherShifter().transform(0), Helper().shift(), Odd().shift()]
    assert seen == [SHIFT] * 4, seen


@contextlib.contextmanager
def on_dask(processes):
    from distributed import Client

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(processes=processes, **options), joblib.parallel_config(backend="dask"):
        yield


if __name__ == "__main__":
    if sys.argv[1] == "dask":
        for processes in (False, True):
            with on_dask(processes):
                check()
    else:
        check()
        check(n_jobs=2)
        check(fit_timeout=600)
        with joblib.parallel_config(backend="multiprocessing"):
            check(n_jobs=2)
