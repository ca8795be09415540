"""Make some of the replay's runs with real fits too, to see how far it is off."""

from itertools import combinations

import numpy as np
import pandas as pd

from ...common import print_table
from ..tasks import TASKS
from ..tuners import Budget, gather
from .report import points
from .runs import open_recording, replay

# task: seconds. They were chosen before any was run, to cover the learners and sizes.
CASES = {
    "lightgbm-housing": 2,
    "forest-cells": 4,
    "svm-housing": 3,
    "xgboost-spam": 5,
    "topics-tweets": 4,
    "catboost-checks": 6,
    "mlp-churn": 6,
    "open-baseball": 8,
    "written-species": 8,
    "histogram-work": 3,
    "text-titles": 4,
    "forest-births": 12,
    "lightgbm-flights": 6,
    "histogram-births": 10,
    "lightgbm-friedman": 8,
    "xgboost-military": 15,
}
TUNERS, OPTIONS = ("skmeta", "No planner", "Floor"), {"ensemble": True}
# Two tuners whose live losses are within this many points are taken as tied.
TIE = 1


def check_against_live_runs(n_jobs):
    seconds = {f"replay/{name}": limit for name, limit in CASES.items()}
    entrants = {name: (name, OPTIONS | {"cv": None}) for name in TUNERS}
    tasks = [TASKS[name] for name in seconds]
    live = gather(tasks, entrants, lambda task: Budget(seconds[task.name]), [0], n_jobs)
    replayed = pd.DataFrame(
        {"task": name, "label": tuner} | replay(open_recording(name), tuner, limit, 1, 0, OPTIONS)
        for name, limit in seconds.items()
        for tuner in TUNERS
    )
    real, simulated = (
        table.set_index(["task", "label"])[["loss", "taken"]].unstack().loc[list(seconds)]
        for table in (live, replayed)
    )
    print_table(
        ["Task", "Seconds", *(f"{tuner}: live, replayed" for tuner in TUNERS)],
        [
            [name.partition("/")[2], limit]
            + [f"{real.loss[t][name]:.4g}, {simulated.loss[t][name]:.4g}" for t in TUNERS]
            for name, limit in seconds.items()
        ],
    )
    errors = points(real.loss, simulated.loss).abs()
    lags = (real.taken - simulated.taken).abs().div(pd.Series(seconds), axis=0)
    print_table(
        ["Off by", "Points, median", "At most", "Time / `max_time`, median", "At most"],
        [[t, errors[t].median(), errors[t].max(), lags[t].median(), lags[t].max()] for t in TUNERS],
    )
    rows = []
    for first, second in combinations(TUNERS, 2):
        leads = [points(table.loss[first], table.loss[second]) for table in (real, simulated)]
        is_clear = leads[0].abs() > TIE
        agrees = (np.sign(leads[0]) == np.sign(leads[1]))[is_clear]
        medians = (f"{lead.median():+.1f}" for lead in leads)
        rows.append([f"{first} over {second}", *medians, f"{agrees.sum()} of {len(agrees)}"])
    print_table(["Lead", "Median, live", "Replayed", "Same order, where not tied live"], rows)
