"""Real fits on every core, with estimators that would each use every core by themselves."""

import time

import numpy as np
from joblib import cpu_count
from lightgbm import LGBMClassifier
from scipy.stats import loguniform
from sklearn.datasets import make_classification
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import RandomizedSearchCV
from xgboost import XGBClassifier

from skmeta import MetaheuristicSearchCV

from ...common import print_table

DATA = make_classification(10_000, 30, n_informative=15, flip_y=0.1, random_state=0)
# Neither parameter changes a fit's cost much, so the tuners' fits are alike.
MODELS = [
    (HistGradientBoostingClassifier(max_iter=60, early_stopping=False), "l2_regularization"),
    (LGBMClassifier(n_estimators=15, verbose=-1), "reg_lambda"),
    (XGBClassifier(n_estimators=60, max_depth=5), "reg_lambda"),
]


def run(tuner, model, penalty, n_iter, seed):
    """Return the seconds, the milliseconds per fit, the workers' busy share and the best score."""
    space = {"learning_rate": loguniform(0.03, 0.3), penalty: loguniform(1e-2, 1e1)}
    search = tuner(model, space, n_iter=n_iter, n_jobs=-1, refit=False, random_state=seed)
    start = time.perf_counter()
    search.fit(*DATA)
    seconds = time.perf_counter() - start
    results = search.cv_results_
    n_fits = results.get("n_splits_evaluated", np.full(n_iter, 5))
    worked = n_fits @ (results["mean_fit_time"] + results["mean_score_time"])
    busy = 100 * worked / (seconds * cpu_count())
    return seconds, 1e3 * seconds / n_fits.sum(), busy, search.best_score_


def real_workers(options):
    """Real fits on every core."""
    rows = []
    for model, penalty in MODELS:
        for tuner in (RandomizedSearchCV, MetaheuristicSearchCV):
            run(tuner, model, penalty, 1, 0)  # starts the workers, and their imports
            runs = [run(tuner, model, penalty, 15, seed) for seed in range(options.runs or 1)]
            rows.append([f"`{type(model).__name__}`", f"`{tuner.__name__}`", *np.mean(runs, 0)])
    print_table(["Estimator", "Tuner", "Seconds", "ms per fit", "Busy, %", "Score"], rows)
