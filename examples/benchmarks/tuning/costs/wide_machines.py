"""Time the tuners on 8 to 64 workers, with threads for workers and fits that only sleep."""

import json
import time
import zlib
from collections import defaultdict

import joblib
import numpy as np
import optuna
import pandas as pd
from scipy.stats import uniform
from sklearn.base import BaseEstimator
from sklearn.model_selection import RandomizedSearchCV, cross_val_score

from skmeta import MetaheuristicSearchCV

from ...common import print_table, run_missing

NAMES, N_FOLDS, N_ITER = "abcd", 5, 50
SPACE = {name: uniform(0, 1) for name in NAMES}
X = np.arange(10.0)[:, None]
BEST = np.array([0.7, 0.2, 0.6, 0.35])
WORKERS = (8, 16, 64)
OURS, RANDOM, OPTUNA = "{}", "RandomizedSearchCV", "Optuna TPE"
VARIANTS = [{"racing": False}, {"surrogate": False}, {"batch_size": 16}]
BY_CLOCK = {"n_iter": None, "max_time": 25}
FITS = []  # of the run in this process: when each ended, its seconds, candidate and score


def scramble(*values):
    return zlib.crc32(repr(values).encode()) / 2**32


class Sleeper(BaseEstimator):
    """Takes 0.1 to 3 s, log-uniform and fixed by its parameters. Its score is a noisy bowl."""

    def __init__(self, a=0.5, b=0.5, c=0.5, d=0.5):
        self.a, self.b, self.c, self.d = a, b, c, d

    def fit(self, X, y=None):
        self.point_ = tuple(float(getattr(self, name)) for name in NAMES)
        self.seconds_ = 0.1 * 30 ** scramble(self.point_)
        time.sleep(self.seconds_)
        return self

    def score(self, X, y=None):
        score = -np.sum((self.point_ - BEST) ** 2) + 0.02 * (scramble(self.point_, X[0, 0]) - 0.5)
        FITS.append((time.monotonic(), self.seconds_, self.point_, float(score)))
        return score


def tune(method, workers, seed):
    if method == OPTUNA:

        def objective(trial):
            model = Sleeper(*(trial.suggest_float(name, 0, 1) for name in NAMES))
            return cross_val_score(model, X, cv=N_FOLDS, n_jobs=1).mean()

        optuna.logging.set_verbosity(optuna.logging.CRITICAL)
        sampler = optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        return study.optimize(objective, N_ITER, n_jobs=workers)
    options = {"n_iter": N_ITER, "n_jobs": workers, "refit": False, "random_state": seed}
    with joblib.parallel_config(backend="threading"):
        if method == RANDOM:
            return RandomizedSearchCV(Sleeper(), SPACE, **options).fit(X)
        return MetaheuristicSearchCV(Sleeper(), SPACE, **options | json.loads(method)).fit(X)


def run(method, workers, seed):
    """Return the time taken, and when each candidate had all its folds, with its score."""
    FITS.clear()
    start = time.monotonic()
    tune(method, workers, seed)
    seconds, scores, complete = time.monotonic() - start, defaultdict(list), []
    for end, _, point, score in FITS:
        scores[point].append(score)
        if len(scores[point]) == N_FOLDS:
            complete.append((end - start, np.mean(scores[point])))
    busy = sum(fit[1] for fit in FITS) / (workers * seconds)
    return {"seconds": seconds, "fits": len(FITS), "busy": busy, "complete": complete}


def report(table):
    table["score"] = [max(score for _, score in complete) for complete in table.complete]
    goal = table[table.method == RANDOM].score.median()
    table["to_goal"] = [
        min((at for at, score in complete if score >= goal), default=np.inf)
        for complete in table.complete
    ]
    blind = table[table.method == RANDOM].groupby("workers").seconds.mean()
    print_table(
        ["Workers", "Tuner", "Fits", "Seconds", "Ratio", "Busy", "Score", f"Seconds to {goal:.3f}"],
        [
            [
                workers,
                {OURS: "skmeta"}.get(method, method),
                round(runs.fits.mean()),
                f"{runs.seconds.mean():.1f}",
                f"{runs.seconds.mean() / blind[workers]:.2f}" if workers in blind else "",
                f"{runs.busy.mean():.0%}",
                f"{runs.score.mean():.3f}",
                f"{runs.to_goal.median():.1f}".replace("inf", "never"),
            ]
            for (workers, method), runs in table.groupby(["workers", "method"])
        ],
    )


def wide_machines(options):
    """Searches on 8 to 64 workers, with fits that sleep."""
    seeds = range(options.runs or 3)
    cases = [(method, workers) for workers in WORKERS for method in (RANDOM, OPTUNA, OURS)]
    cases += [(json.dumps(variant), 16) for variant in VARIANTS]
    jobs = [{"method": m, "workers": w, "seed": s} for m, w in cases for s in seeds]
    rows = run_missing("wide_machines", run, jobs, options.jobs)
    # These plan all the time, so they get the machine to themselves.
    jobs = [{"method": json.dumps(BY_CLOCK), "workers": 32, "seed": s} for s in seeds]
    report(pd.DataFrame(rows + run_missing("wide_machines", run, jobs)))
