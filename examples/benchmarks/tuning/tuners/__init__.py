"""Every tuner of the benchmarks, and one run of any of them on one core."""

import contextlib
import importlib
import time
import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import sklearn
from threadpoolctl import threadpool_limits

from skmeta import MetaheuristicSearchCV

from ...common import run_missing
from ..own_process import in_own_process
from ..recording.fitting import row_losses, timed
from ..tasks import TASKS
from . import own_spaces, written_spaces
from .baselines import floor_rows, without_planner


class Budget(NamedTuple):
    """One of these is set."""

    seconds: float | None = None
    fits: int | None = None
    candidates: int | None = None


class Tuner(NamedTuple):
    """`tune(task, budget, seed, note, **options)` passes its result to `note`; the last counts.

    A result has the test `loss` of a model, or else the `params` to fit on all rows.
    """

    tune: Callable
    # Modules that are imported before its clock starts.
    imports: tuple[str, ...] = ()
    # The learners that it knows, if not all.
    learners: Collection[str] | None = None
    is_killed_on_time: bool = False
    uses_skmeta: bool = False


def make_search(task, budget, seed, planner=None, **options):
    """`planner` changes the planner's private settings, for an ablation."""
    limits = {"max_time": budget.seconds, "max_fits": budget.fits, "n_iter": budget.candidates}
    usual = {"scoring": task.scoring, "cv": task.folds(seed), "random_state": seed}
    search = MetaheuristicSearchCV(task.estimator, task.search_space(), **limits | usual | options)
    search._planner_settings = replace(search._planner_settings, **planner or {})
    return search


def seconds_taken(search, X, y):
    """Fit a search. An ensemble must be ready in time, but a single model's refit comes on top."""
    started = time.perf_counter()
    search.fit(X, y)
    refit = 0 if search.ensemble else getattr(search, "refit_time_", 0)
    return time.perf_counter() - started - refit


def tested(task, predict):
    if task.data.y_test is None:
        return {}
    answers, seconds = timed(predict, task.data.X_test)
    return {"loss": float(row_losses(answers, task.data.y_test).mean()), "predicting": seconds}


def tune_with_skmeta(task, budget, seed, note, **options):
    search = make_search(task, budget, seed, **options)
    result = {"taken": seconds_taken(search, *task.data[:2]), "score": float(search.best_score_)}
    result["reported"] = getattr(search, "ensemble_score_", result["score"])
    model = (
        tested(task, partial(task.predict, search))
        if search.refit
        else {"params": search.best_params_}
    )
    note(result | model)


def tune_without_planner(task, budget, seed, note, **options):
    with without_planner():
        tune_with_skmeta(task, budget, seed, note, **options)


def fit_floor(task, budget, seed, note, **unused):
    def fit(n_rows):
        return timed(task.configured({}).fit, task.data.X[:n_rows], task.data.y[:n_rows])

    model, seconds = fit(floor_rows(lambda n: fit(n)[1], len(task.data.y), budget.seconds))
    note({"taken": seconds} | tested(task, partial(task.predict, model)))


def in_own_space(peer, **traits):
    def tune(task, budget, seed, note):
        predict, seconds = timed(peer, task, budget.seconds, seed)
        note({"taken": seconds} | (tested(task, predict) if predict else {"loss": None}))

    return Tuner(tune, **traits)


def in_written_space(peer, *imports, **settings):
    def tune(task, budget, seed, note):
        with contextlib.suppress(written_spaces.OutOfFits):
            peer(task, written_spaces.Scorekeeper(task, budget, note), seed, **settings)

    return Tuner(tune, imports, is_killed_on_time=True)


def optuna_with(sampler, *imports, **settings):
    search = written_spaces.optuna_search
    return in_written_space(search, "optuna", *imports, sampler=sampler, **settings)


TUNERS = {
    "skmeta": Tuner(tune_with_skmeta, uses_skmeta=True),
    "No planner": Tuner(tune_without_planner, uses_skmeta=True),
    "Floor": Tuner(fit_floor),
    "Untuned": Tuner(lambda task, budget, seed, note: note({"params": {}})),
    "AutoGluon": in_own_space(
        own_spaces.autogluon,
        imports=("autogluon.tabular.models", "torch"),
        learners=own_spaces.AUTOGLUON_LEARNERS,
    ),
    "FLAML": in_own_space(own_spaces.flaml, imports=("flaml",), learners=own_spaces.FLAML_LEARNERS),
    "Optuna": in_own_space(
        own_spaces.optuna, imports=("optuna",), learners=own_spaces.OPTUNA_LEARNERS
    ),
    "RandomizedSearchCV": in_written_space(written_spaces.random_search),
    "Random search": in_written_space(written_spaces.uniform_draws),
    "Optuna TPE": optuna_with("TPESampler"),
    "Optuna TPE, pruning": optuna_with("TPESampler", prune=True),
    "Optuna GPSampler": optuna_with("GPSampler", "torch"),
    "Optuna CmaEsSampler": optuna_with("CmaEsSampler", "cmaes"),
    "FLAML CFO": in_written_space(written_spaces.flaml_search, "flaml", algorithm="CFO"),
    "FLAML BlendSearch": in_written_space(
        written_spaces.flaml_search, "flaml", "optuna", algorithm="BlendSearch"
    ),
    "BayesSearchCV": in_written_space(written_spaces.bayes_search, "skopt"),
    "GASearchCV": in_written_space(written_spaces.genetic_search, "sklearn_genetic"),
    "HalvingRandomSearchCV": Tuner(written_spaces.halving_search),
}


def run(task, tuner, budget, seed, options):
    return run_task(TASKS[task], tuner, Budget(**budget), seed, options)


def run_task(task, tuner, budget, seed, options):
    tuner = TUNERS[tuner]
    has_test_rows = task.data.y_test is not None  # also keeps the loading off the clock
    for module in tuner.imports:
        importlib.import_module(module)

    def tune(note):
        # Where only fits are counted, scikit-learn's checks would take most of the time.
        lean = dict.fromkeys(["assume_finite", "skip_parameter_validation"], not budget.seconds)
        with sklearn.config_context(**lean):
            tuner.tune(task, budget, seed, note, **options)
        note({})  # marks the time at which it ended

    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        notes = in_own_process(tune, tuner.is_killed_on_time * (budget.seconds or 0))
        result = next((result for _, result in reversed(notes) if result), {"params": {}})
        result.setdefault("taken", notes[-1][0] if notes else budget.seconds)
        if (params := result.pop("params", None)) is not None and has_test_rows:
            result["loss"] = task.test_loss(task.configured(params).fit(*task.data[:2]))
    return result


def gather(tasks, entrants, budget_of, seeds, n_jobs):
    """Return a row for each run that a tuner can make, from the saved runs where there are some.

    `entrants` maps a label to a tuner's name and options, and `budget_of` a task to its budget.
    """
    labelled = [
        (
            label,
            {
                "task": task.name,
                "tuner": name,
                "budget": budget_of(task)._asdict(),
                "seed": seed,
                "options": options,
            },
        )
        for label, (name, options) in entrants.items()
        for seed in seeds
        for task in tasks
        if task.learner in (TUNERS[name].learners or [task.learner])
    ]
    labels, jobs = zip(*labelled, strict=True)
    rows = run_missing("tuning", run, jobs, n_jobs, lambda job: TUNERS[job["tuner"]].uses_skmeta)
    return pd.DataFrame(rows).assign(label=np.array(labels))
