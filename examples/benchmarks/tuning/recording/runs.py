"""One replayed run of a tuner, and the sweep of such runs over tasks, budgets and workers."""

import contextlib
import math
import warnings
from functools import lru_cache

import joblib
import pandas as pd
from threadpoolctl import threadpool_limits

from ...common import run_missing
from ..tasks import TASKS, suite
from ..tuners import Budget, make_search, seconds_taken
from ..tuners.baselines import floor_rows, without_planner
from .lookup import Recording
from .simulation import RecordedModel, Simulation
from .store import FOLDER, Shelf

# Budgets are these multiples of the untuned model's cross-validation.
MULTIPLES, WORKERS = (0.03, 0.1, 0.3, 1, 3, 10, 30), (1, 4, 16)
# In less time, setting the search up dominates. In more, fits exceed the recorded ones.
LEAST_SECONDS, MOST_SECONDS = 0.5, 45
CASE = ["task", "multiple", "workers"]


def parts_of(task):
    """Return the tasks whose recordings answer for this one."""
    alike = {each.learner: each for each in suite("replay") if each.table == task.table}
    return [alike[learner] for learner in task.choices] or [task]


@lru_cache(2)
def open_recording(name):
    return Recording(TASKS[name], parts_of(TASKS[name]), FOLDER)


def replay(recording, tuner, seconds, workers, seed, options):
    """Return the test loss and the simulated seconds of "skmeta", "No planner" or "Floor"."""
    task, simulation = recording.task, Simulation(recording, workers)
    if tuner == "Floor":

        def seconds_on(n_rows):
            return recording.look_up({}, 0, n_rows).fit_seconds

        model = RecordedModel({}, 0, floor_rows(seconds_on, len(recording.y), seconds))
        taken = seconds_on(model.n_rows)
    else:
        search = make_search(task, Budget(seconds), seed, **{"cv": None} | options)
        loop = without_planner() if tuner == "No planner" else contextlib.nullcontext()
        with simulation.running(), loop, warnings.catch_warnings(action="ignore"):
            taken = seconds_taken(search, task.data.X, recording.y)
        model = search.best_estimator_
    with simulation.running():
        loss = simulation.test_loss(model)
    return {"loss": loss, "taken": float(taken), "is_beyond": simulation.is_beyond}


def run(task, tuner, seconds, workers, seed, options, recorded):
    """`recorded` only ties a saved result to the state of the recording."""
    with threadpool_limits(1):
        return replay(open_recording(task), tuner, seconds, workers, seed, options)


def state_of(task):
    shelves = [Shelf(FOLDER, part) for part in parts_of(task)]
    return joblib.hash([[each["cost"] for each in shelf.settings()] for shelf in shelves])[:8]


def cases_of(task):
    """Return the budgets and numbers of workers that the recording can judge."""
    recording = open_recording(task.name)
    facts = {"task": task.name, "table": task.table, "rows": len(recording.y)}
    facts["recorded"] = state_of(task)
    facts["untuned"] = replay(recording, "Floor", math.inf, 1, 0, {})["loss"]
    limits = {multiple: float(f"{multiple * recording.unit:.2g}") for multiple in MULTIPLES}
    return [
        facts | {"multiple": multiple, "seconds": seconds, "workers": workers}
        for multiple, seconds in limits.items()
        for workers in WORKERS
        if LEAST_SECONDS <= seconds <= MOST_SECONDS
    ]


def sweep(cases, tuner, options, seeds, n_jobs):
    """Return a row for each case and seed."""
    # Each case has its own seed. A shared one would make the runs of a task err alike.
    cases = [
        case | {"repeat": seed, "seed": int(joblib.hash([seed, *map(case.get, CASE)])[:6], 16)}
        for case in cases
        for seed in seeds
    ]
    names = ("task", "seconds", "workers", "seed", "recorded")
    jobs = [{k: case[k] for k in names} | {"tuner": tuner, "options": options} for case in cases]
    rows = run_missing("replay", run, jobs, n_jobs)
    return pd.DataFrame([case | row for case, row in zip(cases, rows, strict=True)])
