"""Peers that search a task's written space. All are watched through the same scorer.

Under a time limit they begin with the estimator's own settings, and are killed on time.
"""

import contextlib
import itertools
from collections import defaultdict

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import HalvingRandomSearchCV, ParameterSampler

from skmeta import Integer, Real

from ..own_process import in_own_process
from ..task import on_log_scales

# FLAML asks for the cheapest value of each parameter that drives the cost.
LOW_COST = {
    "n_estimators": "low",
    "num_leaves": "low",
    "max_iter": "low",
    "C": "low",
    "max_samples": "low",
    "batch_size": "high",
    "hidden_layer_sizes": "low",
    "words__ngram_range": "low",
}


class OutOfFits(BaseException):
    """Passes through tuners that catch every Exception."""


class Scorekeeper:
    """A scorer that counts fits, and notes each new best candidate that has all its folds."""

    def __init__(self, task, budget, note):
        self.task, self.seconds, self._note = task, budget.seconds, note
        self.folds = list(task.cv.split(*task.data[:2]))
        n_fits = budget.fits or len(self.folds) * (budget.candidates or np.inf)
        self.most_fits = self.limit = n_fits
        self.n_fits, self._best, self._scores = 0, -np.inf, defaultdict(list)
        self._names = sorted({name for branch in task.branches for name in branch})

    def __deepcopy__(self, memo):
        return self

    def __call__(self, estimator, X, y):
        if len(y) > len(self.task.data.y) / 2:  # GASearchCV scores the training folds too
            return self.task.score(estimator, X, y)
        if self.n_fits >= self.limit:
            raise OutOfFits
        score, own = self.task.score(estimator, X, y), estimator.get_params()
        self.n_fits += 1
        params = {name: own[name] for name in self._names if name in own}
        key = tuple(type(v) if hasattr(v, "fit") else str(v) for v in params.values())
        scores = self._scores[key]
        scores.append(score)
        if len(scores) == len(self.folds) and np.mean(scores) > self._best + 1e-14:
            self._best = float(np.mean(scores))
            self._note({"score": self._best, "params": clone(params, safe=False)})
        return score

    def fold_scores(self, params):
        X, y = self.task.data[:2]
        # A candidate that was pruned and is proposed again starts from its first fold.
        self._scores.clear()
        for train, test in self.folds:
            yield self(self.task.configured(params).fit(X[train], y[train]), X[test], y[test])

    def mean_score(self, params):
        return float(np.mean(list(self.fold_scores(params))))


def own_settings(task):
    own = task.estimator.get_params()
    return {name: own[name] for name in task.space}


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


def random_search(task, keeper, seed):
    """These are the candidates of `RandomizedSearchCV`."""
    draws = ParameterSampler(scipy_space(task), 10**6, random_state=seed)
    for params in itertools.chain([own_settings(task)] if keeper.seconds else [], draws):
        keeper.mean_score(params)


def uniform_draws(task, keeper, seed):
    """Random search in a space of logarithmic ranges alone, which is quicker to draw from."""
    rng = np.random.default_rng(seed)
    while True:
        keeper.mean_score(on_log_scales(task.space, rng.random(len(task.space))))


def as_indices(task, params):
    """Optuna and FLAML get each choice by its position, since some choices are tuples."""
    space = task.space
    return {k: space[k].index(v) if isinstance(space[k], list) else v for k, v in params.items()}


def suggest(trial, name, values):
    if isinstance(values, list):
        return values[trial.suggest_categorical(name, range(len(values)))]
    draw = trial.suggest_int if isinstance(values, Integer) else trial.suggest_float
    return draw(name, values.low, values.high, log=values.log)


def optuna_search(task, keeper, seed, sampler, prune=False):
    import optuna

    def objective(trial):
        index = 0
        if len(task.branches) > 1:
            index = trial.suggest_categorical("branch", range(len(task.branches)))
        params = {k: suggest(trial, f"{index}:{k}", v) for k, v in task.branches[index].items()}
        scores = []
        for fold, score in enumerate(keeper.fold_scores(params)):
            scores.append(score)
            if prune and fold < len(keeper.folds) - 1:
                trial.report(np.mean(scores), fold)
                if trial.should_prune():
                    raise optuna.TrialPruned
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(
        direction="maximize",
        sampler=getattr(optuna.samplers, sampler)(seed=seed),
        # A time limit may allow few trials, so pruning begins at once.
        pruner=optuna.pruners.MedianPruner(n_startup_trials=1 if keeper.seconds else 5),
    )
    if keeper.seconds:
        study.enqueue_trial({f"0:{k}": v for k, v in as_indices(task, own_settings(task)).items()})
    study.optimize(objective)


def flaml_search(task, keeper, seed, algorithm):
    import flaml
    from flaml import tune

    space, cheap = {}, {}
    for name, values in task.space.items():
        if isinstance(values, list):
            space[name], ends = tune.choice(list(range(len(values)))), {"low": 0}
        else:
            ends = {"low": values.low, "high": values.high}
            if isinstance(values, Integer):
                space[name] = (tune.lograndint if values.log else tune.randint)(
                    values.low, values.high + 1
                )
            else:
                space[name] = (tune.loguniform if values.log else tune.uniform)(*ends.values())
        if name in LOW_COST:
            cheap[name] = ends[LOW_COST[name]]

    def objective(config):
        params = {
            name: values[config[name]] if isinstance(values, list) else config[name]
            for name, values in task.space.items()
        }
        return {"score": keeper.mean_score(params)}

    searcher = getattr(flaml, algorithm)(
        metric="score",
        mode="max",
        space=space,
        low_cost_partial_config=cheap,
        points_to_evaluate=[as_indices(task, own_settings(task))],
        time_budget_s=keeper.seconds,
        seed=seed,
    )
    tune.run(
        objective, search_alg=searcher, time_budget_s=keeper.seconds, num_samples=-1, verbose=0
    )


def each_branch(task, keeper):
    """Share the fits between the branches, for tuners that search one at a time."""
    for index, branch in enumerate(task.branches):
        keeper.limit = (
            keeper.most_fits
            // len(keeper.folds)
            * (index + 1)
            // len(task.branches)
            * len(keeper.folds)
        )
        fixed = {k: v[0] for k, v in branch.items() if isinstance(v, list) and len(v) == 1}
        yield task.configured(fixed), {k: v for k, v in branch.items() if k not in fixed}


def bayes_search(task, keeper, seed):
    from skopt import BayesSearchCV, space

    class Choice(tuple):
        """A tuple that NumPy keeps whole, which skopt needs of hidden_layer_sizes."""

        def __array__(self, *args, **kwargs):
            holder = np.empty((), dtype=object)
            holder[()] = self
            return holder

    def prior(values):
        return "log-uniform" if values.log else "uniform"

    for estimator, branch in each_branch(task, keeper):
        dimensions = translate(
            branch,
            lambda v: space.Real(v.low, v.high, prior(v)),
            lambda v: space.Integer(v.low, v.high, prior(v)),
            lambda v: space.Categorical([Choice(c) if isinstance(c, tuple) else c for c in v]),
        )
        BayesSearchCV(
            estimator,
            dimensions,
            n_iter=(keeper.limit - keeper.n_fits) // len(keeper.folds),
            cv=task.cv,
            scoring=keeper,
            refit=False,
            random_state=seed,
        ).fit(*task.data[:2])


def genetic_search(task, keeper, seed):
    import random

    from sklearn_genetic import GASearchCV, space

    # GASearchCV takes no seed of its own.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    for estimator, branch in each_branch(task, keeper):
        grid = translate(
            branch,
            lambda v: space.Continuous(v.low, v.high, "log-uniform" if v.log else "uniform"),
            lambda v: space.Integer(v.low, v.high),
            space.Categorical,
        )
        search = GASearchCV(estimator, task.cv, grid, scoring=keeper, verbose=False)
        with contextlib.suppress(OutOfFits):
            search.fit(*task.data[:2])


def halving_search(task, budget, seed, note):
    """It takes no time limit, so try ever more candidates, each try on a clock of its own."""

    class WithOwnFirst(HalvingRandomSearchCV):
        def _generate_candidate_params(self):
            return [own_settings(task), *list(super()._generate_candidate_params())[1:]]

    search = WithOwnFirst(
        task.estimator,
        scipy_space(task),
        min_resources="exhaust",
        cv=task.cv,
        scoring=task.scoring,
        refit=False,
        return_train_score=False,
        random_state=seed,
    )
    for n_candidates in (5, 15, 45, 135, 405):
        search.set_params(n_candidates=n_candidates)
        ended = in_own_process(
            lambda end: end(search.fit(*task.data[:2]).best_params_), budget.seconds
        )
        for _, params in ended:
            note({"params": params})
        if not ended or ended[0][0] > 0.6 * budget.seconds:
            break
