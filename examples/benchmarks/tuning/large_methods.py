"""Run one tuner on one large task for some seconds of one core."""

import itertools
import json
import warnings
from dataclasses import replace

import numpy as np
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import get_scorer
from sklearn.model_selection import HalvingRandomSearchCV, ParameterSampler
from threadpoolctl import threadpool_limits

from skmeta import Integer, MetaheuristicSearchCV

from .large_tasks import LOW_COST, UNITS, get_task
from .own_process import in_own_process
from .small_methods import configured, scipy_space, suggest, test_score
from .small_tasks import N_FOLDS


def fold_scores(task, params):
    for train, test in task.cv.split(task.X, task.y):
        model = configured(task, params).fit(task.X[train], task.y[train])
        yield get_scorer(task.scoring)(model, task.X[test], task.y[test])


def evaluate(task, params, note):
    score = float(np.mean(list(fold_scores(task, params))))
    note((score, params))
    return score


def run_random(task, note, seconds, seed):
    draws = ParameterSampler(scipy_space(task), 10**6, random_state=seed)
    for params in itertools.chain([task.first], draws):
        evaluate(task, params, note)


def as_indices(task, params):
    """Optuna and FLAML get each choice by its position, since some choices are tuples."""
    space = task.space
    return {k: space[k].index(v) if isinstance(space[k], list) else v for k, v in params.items()}


def run_optuna(task, note, seconds, seed):
    import optuna

    def objective(trial):
        params = {name: suggest(trial, name, values) for name, values in task.space.items()}
        scores = []
        for fold, score in enumerate(fold_scores(task, params)):
            scores.append(score)
            trial.report(np.mean(scores), fold)
            if fold < N_FOLDS - 1 and trial.should_prune():
                raise optuna.TrialPruned
        note((float(np.mean(scores)), params))
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(
        direction="maximize",
        sampler=optuna.samplers.TPESampler(seed=seed),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=1),
    )
    study.enqueue_trial(as_indices(task, task.first))
    study.optimize(objective)


def run_flaml(task, note, seconds, seed, algorithm):
    import flaml
    from flaml import tune

    space, cheap = {}, {}
    for name, values in task.space.items():
        if isinstance(values, list):
            space[name], ends = tune.choice(list(range(len(values)))), {"low": 0}
        else:
            ends = {"low": values.low, "high": values.high}
            if isinstance(values, Integer):
                space[name] = tune.lograndint(values.low, values.high + 1)
            else:
                space[name] = (tune.loguniform if values.log else tune.uniform)(*ends.values())
        if name in LOW_COST:
            cheap[name] = ends[LOW_COST[name]]

    def objective(config):
        params = {
            name: values[config[name]] if isinstance(values, list) else config[name]
            for name, values in task.space.items()
        }
        return {"score": evaluate(task, params, note)}

    searcher = getattr(flaml, algorithm)(
        metric="score",
        mode="max",
        space=space,
        low_cost_partial_config=cheap,
        points_to_evaluate=[as_indices(task, task.first)],
        time_budget_s=seconds,
        seed=seed,
    )
    tune.run(objective, search_alg=searcher, time_budget_s=seconds, num_samples=-1, verbose=0)


def run_halving(task, note, seconds, seed, candidates):
    class WithFirst(HalvingRandomSearchCV):
        def _generate_candidate_params(self):
            return [task.first, *list(super()._generate_candidate_params())[1:]]

    search = WithFirst(
        task.estimator,
        scipy_space(task),
        n_candidates=candidates,
        min_resources="exhaust",
        cv=task.cv,
        scoring=task.scoring,
        refit=False,
        return_train_score=False,
        random_state=seed,
    ).fit(task.X, task.y)
    note((candidates, search.best_params_))


def run_skmeta(task, note, seconds, seed, tactics=None, **options):
    search = MetaheuristicSearchCV(
        task.estimator,
        task.space,
        cv=task.cv,
        scoring=task.scoring,
        refit=False,
        random_state=seed,
        **{"n_iter": None, "max_time": seconds} | options,
    )
    search._tactics = replace(search._tactics, **tactics or {})
    search.fit(task.X, task.y)
    note((search.best_score_, search.best_params_))


PEERS = {
    "Optuna TPE, pruning": run_optuna,
    "FLAML CFO": lambda *args: run_flaml(*args, "CFO"),
    "FLAML BlendSearch": lambda *args: run_flaml(*args, "BlendSearch"),
    "Random search": run_random,
}
HALVING = "HalvingRandomSearchCV"


def halving_notes(task, seconds, seed):
    """Halving takes no time limit, so try ever more candidates, each try on a clock of its own."""
    notes = []
    for candidates in (5, 15, 45, 135, 405):
        if notes and notes[-1][0] > 0.6 * seconds:
            break
        ended = in_own_process(
            lambda note, n=candidates: run_halving(task, note, seconds, seed, n), seconds
        )
        if not ended:
            break
        notes += ended
    return notes


def first_loss(task):
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return -test_score(get_task(task), get_task(task).estimator)


def run(task, method, marks, seed):
    """Return the test loss of what the tuner had chosen after each of `marks` units of time.

    `method` is a peer's name, or MetaheuristicSearchCV's options as JSON. A peer is stopped on
    time. skmeta stops by itself, and `seconds` tells when.
    """
    unit, task = UNITS[task], get_task(task)
    seconds = unit * max(marks)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        if method == HALVING:
            notes = halving_notes(task, seconds, seed)
        elif method in PEERS:
            import flaml  # noqa: F401  (imports are not on the clock)
            import optuna  # noqa: F401

            notes = in_own_process(lambda note: PEERS[method](task, note, seconds, seed), seconds)
        else:
            options = json.loads(method)
            notes = in_own_process(lambda note: run_skmeta(task, note, seconds, seed, **options))
        losses, chosen = {}, []
        for mark in marks:
            in_time = [x for at, x in notes if at <= unit * mark or method.startswith("{")]
            params = max(in_time, key=lambda x: x[0])[1] if in_time else task.first
            chosen.append(repr(params))
            if chosen[-1] not in losses:
                losses[chosen[-1]] = -test_score(task, configured(task, params))
    return {
        "losses": [losses[params] for params in chosen],
        "params": chosen,
        "seconds": notes[-1][0] if notes else seconds,
    }
