"""Does `max_time` hold, on one core, where the untuned model alone would take longer?"""

import warnings

import pandas as pd
from sklearn.base import clone
from sklearn.datasets import make_classification, make_regression
from sklearn.ensemble import GradientBoostingClassifier
from threadpoolctl import threadpool_limits

from skmeta import MetaheuristicSearchCV

from ..common import print_table, read_options, run_missing
from .one_line_tasks import make_learner
from .own_process import in_own_process

# name: (whether it is a classifier, rows)
CASES = {
    "forest": (False, 2_000),
    "extra": (True, 20_000),
    "gradient boosting": (True, 3_000),
    "catboost": (True, 3_000),
    "lightgbm": (False, 150_000),
    "xgboost": (True, 200_000),
    "histogram": (True, 100_000),
}
# Of the time that the untuned model takes on all five folds.
FRACTIONS = (0.1, 0.3, 1.0)


def make_case(name, seed):
    labels, n_rows = CASES[name]
    X, y = (make_classification if labels else make_regression)(n_rows, 20, random_state=seed)
    is_plain = name == "gradient boosting"
    return (
        GradientBoostingClassifier(random_state=0) if is_plain else make_learner(name, labels),
        X,
        y,
    )


def seconds_of(function):
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return in_own_process(lambda note: (function(), note(None)))[0][0]


def time_untuned(name):
    model, X, y = make_case(name, 0)
    return {"seconds": 5 * seconds_of(lambda: clone(model).fit(X[len(X) // 5 :], y[len(X) // 5 :]))}


def run(name, seconds, seed):
    """Odd seeds ask for an ensemble, whose building is on the clock."""
    model, X, y = make_case(name, seed)
    options = {"max_time": seconds, "ensemble": bool(seed % 2), "refit": bool(seed % 2)}
    search = MetaheuristicSearchCV(model, "auto", n_iter=None, random_state=seed, **options)
    return {"used": seconds_of(lambda: search.fit(X, y)) / seconds}


if __name__ == "__main__":
    options = read_options(__doc__, runs=2).parse_args()
    untuned = run_missing("deadline_untuned", time_untuned, [{"name": name} for name in CASES])
    jobs = [
        {"name": row["name"], "seconds": round(fraction * row["seconds"], 1), "seed": seed}
        for row in untuned
        for fraction in FRACTIONS
        for seed in range(options.runs)
    ]
    table = pd.DataFrame(run_missing("deadline", run, jobs, options.jobs))
    print_table(
        ["Learner", "max_time, s", "Most of it used"],
        [[*case, runs.used.max()] for case, runs in table.groupby(["name", "seconds"], sort=False)],
    )
    print(
        f"{(table.used <= 1.1).sum()} of {len(table)} runs took at most 1.1 times max_time. The "
        f"median took {table.used.median():.2f} times it, and the slowest {table.used.max():.2f}."
    )
