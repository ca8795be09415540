"""Estimators and functions that tests share. Workers import them from here."""

import ctypes
import os
import signal
import time
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.datasets import load_diabetes, load_iris
from sklearn.linear_model import Ridge
from sklearn.utils.validation import validate_data

from skmeta import MetaheuristicSearchCV, Real

IRIS = load_iris(return_X_y=True)
DIABETES = load_diabetes(return_X_y=True)
ROWS = np.arange(20.0)[:, None]
ALPHAS = {"alpha": Real(1e-4, 1e2, log=True)}
PLANE = {"a": Real(0, 1), "b": Real(0, 1)}


def bowl(x):
    return ((x - 1.5) ** 2).sum(axis=-1)


def ridge_search(space=ALPHAS, estimator=None, **options):
    options = {"n_iter": 10, "cv": 3, "random_state": 0} | options
    return MetaheuristicSearchCV(Ridge() if estimator is None else estimator, space, **options)


def probe_search(space=PLANE, log=None, **options):
    return ridge_search(space, Probe(log=log and str(log)), **options)


def logged(path):
    return Path(path).read_text().splitlines() if Path(path).exists() else []


def count_call(path, line=""):
    with open(path, "a") as file:
        file.write(f"{line}\n")
    return len(logged(path))


def hang_in_native_code():
    ctypes.PyDLL(None).sleep(300)  # holds the GIL


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    status = Path(f"/proc/{pid}/status")
    return not (status.exists() and "zombie" in status.read_text())


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same_results(first, second):
    assert first.cv_results_.keys() == second.cv_results_.keys()
    assert first.cv_results_["params"] == second.cv_results_["params"]
    for key in first.cv_results_:
        if "test" in key or "train" in key:
            np.testing.assert_array_equal(first.cv_results_[key], second.cv_results_[key])
    assert first.best_params_ == second.best_params_


class Probe(BaseEstimator):
    """Scores best at a=0.3 and b=0.7, logs its fits, and misbehaves as `act` says."""

    def __init__(self, a=0.9, b=0.1, act=None, anything=None, log=None):
        self.a, self.b, self.act, self.anything, self.log = a, b, act, anything, log

    def fit(self, X, y=None):
        if self.log:
            count_call(self.log, f"{os.getpid()} {self.a} {self.b} {self.act} {np.sum(X)}")
        if self.act == "raise":
            raise ArithmeticError("the probe failed")
        if self.act == "hang":
            hang_in_native_code()
        if self.act == "segfault":
            ctypes.string_at(0)
        if self.act == "kill" or (self.act == "kill once" and count_call(f"{self.log}.kills") == 1):
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "slow":
            time.sleep(0.05)
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        if self.act in ("nan", "inf", "-inf"):
            return float(self.act)
        ripple = 0.01 * np.sin(np.sum(X) * (1 + self.a))
        return 0.0 if self.act == "flat" else ripple - (self.a - 0.3) ** 2 - (self.b - 0.7) ** 2


class Rows(list):
    """Data that logs each process that unpickles it."""

    def __init__(self, rows, log, arrived=False):
        super().__init__(rows)
        self.log = log
        if arrived:
            count_call(log, os.getpid())

    def __reduce__(self):
        return Rows, (list(self), self.log, True)


class Homebound:
    """Only the process that made it can unpickle it."""

    def __init__(self, home=None):
        if home not in (None, os.getpid()):
            raise ModuleNotFoundError("No module named 'local_only'")

    def __reduce__(self):
        return Homebound, (os.getpid(),)


class Costly(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A step that is slow enough to be worth sharing, and logs its fits."""

    def __init__(self, power=1, log=None, random_state=0):
        self.power, self.log, self.random_state = power, log, random_state

    def fit(self, X, y=None):
        time.sleep(0.005)
        count_call(self.log)
        validate_data(self, X)
        self.mean_ = np.mean(X, axis=0)
        return self

    def transform(self, X):
        time.sleep(0.002)
        return (X - self.mean_) ** self.power
