"""The memory that a search takes on large data."""

import resource
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from lightgbm import LGBMClassifier
from sklearn.base import clone
from sklearn.datasets import make_classification, make_friedman1
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss
from sklearn.naive_bayes import MultinomialNB
from sklearn.tree import ExtraTreeRegressor
from threadpoolctl import threadpool_limits

from skmeta import Integer, MetaheuristicSearchCV, Real

from ...common import print_table
from ..learners import BOOSTING, LIGHT
from ..own_process import in_own_process

# Fully grown trees are quick to fit for their size. Kept whole, the fits would pass the bound.
SPACE = {"min_samples_leaf": Integer(1, 2), "max_features": Real(0.2, 0.6)}
CANDIDATES = {100_000: 40, 1_000_000: 5}


def peak(n_rows, ensemble):
    def search(note):
        options = {"n_iter": CANDIDATES[n_rows], "racing": False, "ensemble": ensemble, "cv": 3}
        model = ExtraTreeRegressor(random_state=0)
        MetaheuristicSearchCV(model, SPACE, random_state=0, **options).fit(X, y)
        note(round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3))

    X, y = make_friedman1(n_rows, 5, noise=1, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        return in_own_process(search)[0][1]


def many_classes(ensemble):
    """Return the peak memory and the size of the journal, where predictions are large."""

    def search(note):
        space, path = {"alpha": Real(0.1, 1e4, log=True)}, Path(folder) / "journal"
        options = {"n_iter": 22, "racing": False, "ensemble": ensemble, "checkpoint": path}
        found = MetaheuristicSearchCV(MultinomialNB(), space, scoring="neg_log_loss", **options)
        found.set_params(random_state=0).fit(X, y)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        note((round(megabytes), round(path.stat().st_size / 1e6)))

    rng = np.random.default_rng(0)
    y = rng.integers(100, size=60_000)
    X = rng.poisson(rng.uniform(1, 3, (100, 10))[y])
    with tempfile.TemporaryDirectory() as folder:
        return in_own_process(search)[0][1]


def ensemble_memory(options):
    """The peak memory of a search with an ensemble, and without."""
    rows = [[f"{n:,}", peak(n, False), peak(n, True)] for n in CANDIDATES]
    print_table(["Rows", "Peak MB", "With `ensemble=True`"], rows)
    header = ["100 classes, 60,000 rows", "Peak MB", "Journal, MB"]
    print_table(header, [[f"`ensemble={each}`", *many_classes(each)] for each in (False, True)])


def peak_megabytes(n_iter, n_jobs):
    rows = np.random.default_rng(0).random((1_000_000, 10))
    tracemalloc.start()
    space = {"alpha": Real(1e-3, 1e3, log=True)}
    MetaheuristicSearchCV(
        Ridge(), space, n_iter=n_iter, n_jobs=n_jobs, refit=False, random_state=0
    ).fit(rows, rows[:, 0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f}"


def million_rows():
    X, y = make_classification(
        1_100_000, 16, n_informative=10, n_clusters_per_class=12, flip_y=0.05, random_state=0
    )
    X, X_test, y, y_test = X[:1_000_000], X[1_000_000:], y[:1_000_000], y[1_000_000:]
    model = LGBMClassifier(n_estimators=20, reg_lambda=1e-3, **LIGHT)
    options = {"scoring": "neg_log_loss", "refit": False, "random_state": 0}

    def run(**budget):
        """Return the search's seconds, its process's peak MB and its winner's test loss."""

        def search(note):
            fitted = MetaheuristicSearchCV(model, BOOSTING, **options, **budget).fit(X, y)
            note((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, fitted.best_params_))

        [(seconds, (megabytes, params))] = in_own_process(search)
        winner = clone(model).set_params(**params).fit(X, y)
        return seconds, round(megabytes), log_loss(y_test, winner.predict_proba(X_test))

    untuned = run(n_iter=1)
    yield "The untuned model, on every fold", *untuned
    yield "A search for ten times as long", *run(n_iter=None, max_time=10 * untuned[0])


def large_data(options):
    """The time and memory of searches on a million rows."""
    with threadpool_limits(1):
        print_table(["1,000,000 rows", "Seconds", "Peak MB", "Test loss"], list(million_rows()))
    rows = [[n_jobs, *(peak_megabytes(n_iter, n_jobs) for n_iter in (4, 40))] for n_jobs in (1, 2)]
    print_table(["`n_jobs`", "Peak MB beyond an X of 80 MB, 4 candidates", "40 candidates"], rows)
