"""Run one tuner on one task. Every tuner is watched through the same scorer."""

import contextlib
import json
import time
import warnings
from collections import defaultdict
from dataclasses import replace

import numpy as np
import sklearn
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import RandomizedSearchCV
from threadpoolctl import threadpool_limits

import skmeta
from skmeta import Integer, Real

from .small_tasks import N_FOLDS, get_task


class OutOfFits(BaseException):
    """Passes through tuners that catch every Exception."""


class Watcher:
    """A scorer that counts fits, and notes each new best candidate that has all its folds."""

    def __init__(self, task):
        self.task, self.scorer = task, get_scorer(task.scoring)
        self.names = sorted({name for branch in task.branches for name in branch})
        self.limit, self.seconds, self.records = np.inf, [], []
        self.scores = defaultdict(list)
        self.start = time.process_time()

    def __deepcopy__(self, memo):
        return self

    def __call__(self, estimator, X, y):
        if len(y) > len(self.task.y) / 2:  # GASearchCV scores the training folds too
            return self.scorer(estimator, X, y)
        if len(self.seconds) >= self.limit:
            raise OutOfFits
        score = self.scorer(estimator, X, y)
        self.seconds.append(time.process_time() - self.start)
        params = estimator.get_params()
        values = [params.get(name) for name in self.names]
        scores = self.scores[tuple(type(v) if hasattr(v, "fit") else str(v) for v in values)]
        scores.append(score)
        best = self.records[-1][1] if self.records else -np.inf
        if len(scores) == N_FOLDS and np.mean(scores) > best + 1e-14:
            self.records.append((len(self.seconds), float(np.mean(scores)), estimator))
        return score


def configured(task, params):
    return clone(task.estimator).set_params(**clone(params, safe=False))


def translate(branch, real, integer, choices):
    return {
        name: {Real: real, Integer: integer}.get(type(values), choices)(values)
        for name, values in branch.items()
    }


class LogIntegers:
    def __init__(self, values):
        self.reals = stats.loguniform(values.low - 0.5, values.high + 0.5)

    def rvs(self, random_state):
        return round(self.reals.rvs(random_state=random_state))


def scipy_space(task):
    return [
        translate(
            branch,
            lambda v: (
                stats.loguniform(v.low, v.high) if v.log else stats.uniform(v.low, v.high - v.low)
            ),
            lambda v: LogIntegers(v) if v.log else stats.randint(v.low, v.high + 1),
            list,
        )
        for branch in task.branches
    ]


def run_random(task, watcher, fits, seed):
    RandomizedSearchCV(
        task.estimator,
        scipy_space(task),
        n_iter=fits // N_FOLDS,
        cv=task.cv,
        scoring=watcher,
        refit=False,
        random_state=seed,
    ).fit(task.X, task.y)


def suggest(trial, name, values):
    if isinstance(values, list):
        return values[trial.suggest_categorical(name, range(len(values)))]
    draw = trial.suggest_int if isinstance(values, Integer) else trial.suggest_float
    return draw(name, values.low, values.high, log=values.log)


def run_optuna(task, watcher, fits, seed, sampler, prune=False):
    import optuna

    def objective(trial):
        index = 0
        if len(task.branches) > 1:
            index = trial.suggest_categorical("branch", range(len(task.branches)))
        params = {k: suggest(trial, f"{index}:{k}", v) for k, v in task.branches[index].items()}
        scores = []
        for fold, (train, test) in enumerate(folds):
            model = configured(task, params).fit(task.X[train], task.y[train])
            scores.append(watcher(model, task.X[test], task.y[test]))
            if prune and fold < N_FOLDS - 1:
                trial.report(np.mean(scores), fold)
                if trial.should_prune():
                    raise optuna.TrialPruned
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    folds = list(task.cv.split(task.X, task.y))
    sampler = getattr(optuna.samplers, sampler)(seed=seed)
    pruner = optuna.pruners.MedianPruner()
    optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner).optimize(objective)


def each_branch(task, watcher, fits):
    """Share the fits between the branches, for tuners that search one at a time."""
    for index, branch in enumerate(task.branches):
        watcher.limit = fits // N_FOLDS * (index + 1) // len(task.branches) * N_FOLDS
        fixed = {k: v[0] for k, v in branch.items() if isinstance(v, list) and len(v) == 1}
        yield configured(task, fixed), {k: v for k, v in branch.items() if k not in fixed}


def run_bayes(task, watcher, fits, seed):
    from skopt import BayesSearchCV, space

    class Choice(tuple):
        """A tuple that NumPy keeps whole, which skopt needs of hidden_layer_sizes."""

        def __array__(self, *args, **kwargs):
            holder = np.empty((), dtype=object)
            holder[()] = self
            return holder

    def prior(values):
        return "log-uniform" if values.log else "uniform"

    for estimator, branch in each_branch(task, watcher, fits):
        dimensions = translate(
            branch,
            lambda v: space.Real(v.low, v.high, prior(v)),
            lambda v: space.Integer(v.low, v.high, prior(v)),
            lambda v: space.Categorical([Choice(c) if isinstance(c, tuple) else c for c in v]),
        )
        BayesSearchCV(
            estimator,
            dimensions,
            n_iter=(watcher.limit - len(watcher.seconds)) // N_FOLDS,
            cv=task.cv,
            scoring=watcher,
            refit=False,
            random_state=seed,
        ).fit(task.X, task.y)


def run_genetic(task, watcher, fits, seed):
    import random

    from sklearn_genetic import GASearchCV, space

    # GASearchCV takes no seed of its own.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    for estimator, branch in each_branch(task, watcher, fits):
        grid = translate(
            branch,
            lambda v: space.Continuous(v.low, v.high, "log-uniform" if v.log else "uniform"),
            lambda v: space.Integer(v.low, v.high),
            space.Categorical,
        )
        search = GASearchCV(estimator, task.cv, grid, scoring=watcher, verbose=False)
        with contextlib.suppress(OutOfFits):
            search.fit(task.X, task.y)


def run_skmeta(task, watcher, fits, seed, tactics=None, **options):
    """The watcher's scorer would need whole models, so the result is read from the search."""
    search = skmeta.MetaheuristicSearchCV(
        task.estimator,
        task.branches,
        n_iter=None,
        max_fits=fits,
        cv=task.cv,
        scoring=task.scoring,
        refit=False,
        random_state=seed,
        **options,
    )
    search._tactics = replace(search._tactics, **tactics or {})
    search.fit(task.X, task.y)
    watcher.seconds.append(time.process_time() - watcher.start)
    best = configured(task, search.best_params_)
    watcher.records.append((search.n_fits_, float(search.best_score_), best))


PEERS = {
    "RandomizedSearchCV": run_random,
    "Optuna TPE": lambda *args: run_optuna(*args, "TPESampler"),
    "Optuna TPE, MedianPruner": lambda *args: run_optuna(*args, "TPESampler", prune=True),
    "Optuna GPSampler": lambda *args: run_optuna(*args, "GPSampler"),
    "BayesSearchCV": run_bayes,
    "GASearchCV": run_genetic,
}


@contextlib.contextmanager
def lean_fits():
    with (
        warnings.catch_warnings(action="ignore"),
        threadpool_limits(1),
        sklearn.config_context(assume_finite=True, skip_parameter_validation=True),
    ):
        yield


def test_score(task, estimator):
    model = clone(estimator).fit(task.X, task.y)
    return float(get_scorer(task.scoring)(model, task.X_test, task.y_test))


def run(task, method, fits, seed):
    """Return each new best as [fits, CV score, test score], and the clock at every 25th fit.

    `method` is a peer's name, or MetaheuristicSearchCV's options as JSON.
    """
    task = get_task(task)
    with lean_fits():
        watcher = Watcher(task)
        watcher.limit = fits
        with contextlib.suppress(OutOfFits):
            if method in PEERS:
                PEERS[method](task, watcher, fits, seed)
            else:
                run_skmeta(task, watcher, fits, seed, **json.loads(method))
        bests = [[n, score, test_score(task, model)] for n, score, model in watcher.records]
    return {"bests": bests, "seconds": [*watcher.seconds[24:-1:25], watcher.seconds[-1]]}
