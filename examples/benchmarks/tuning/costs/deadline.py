"""Does `max_time` hold, on one core, where the untuned model alone would take longer?"""

import warnings

import pandas as pd
from sklearn.model_selection import cross_val_score
from threadpoolctl import threadpool_limits

from ...common import print_table, run_missing
from ..own_process import in_own_process
from ..tasks import TASKS, suite
from ..tuners import Budget, make_search

# Of the time that the untuned model takes on all five folds.
FRACTIONS = (0.1, 0.3, 1.0)


def seconds_of(function):
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return in_own_process(lambda note: (function(), note(None)))[0][0]


def time_untuned(name):
    """Also time the cheapest candidate, of five trees. Less time than that cannot be kept."""
    task = TASKS[name]
    model, (X, y) = task.configured({}), task.data[:2]
    length = {"catboost": "iterations", "histogram": "max_iter"}.get(task.learner, "n_estimators")
    cheapest = task.configured({length: 5})
    return {
        "seconds": 5 * seconds_of(lambda: model.fit(X[len(X) // 5 :], y[len(X) // 5 :])),
        "least": seconds_of(lambda: cross_val_score(cheapest, X, y)),
    }


def run(name, seconds, seed):
    """Odd seeds ask for an ensemble, whose building is on the clock."""
    X, y = TASKS[name].data[:2]
    search = make_search(
        TASKS[name], Budget(seconds), seed, ensemble=bool(seed % 2), refit=bool(seed % 2)
    )
    return {"used": seconds_of(lambda: search.fit(X, y)) / seconds}


def deadline(options):
    """How often a search ends within 10% of max_time."""
    untuned = run_missing(
        "deadline_untuned", time_untuned, [{"name": task.name} for task in suite("deadline")]
    )
    jobs = [
        {"name": row["name"], "seconds": round(fraction * row["seconds"], 1), "seed": seed}
        for row in untuned
        for fraction in FRACTIONS
        for seed in range(options.runs or 3)
    ]
    table = pd.DataFrame(run_missing("deadline", run, jobs, options.jobs))
    least = table.name.map({row["name"]: row["least"] for row in untuned})
    table["of_least"] = table.used * table.seconds / least
    print_table(
        [
            "Five trees fit in the time",
            "Runs",
            "Within 10%",
            "Median",
            "Most",
            "Most, of their time",
        ],
        [
            [
                "yes" if fits else "no",
                len(runs),
                (runs.used <= 1.1).sum(),
                runs.used.median(),
                runs.used.max(),
                "" if fits else runs.of_least.max(),
            ]
            for fits, runs in table.groupby(least < table.seconds)
        ],
    )
