"""Does `max_time` hold, on one core, where the untuned model alone would take longer?"""

import warnings

import pandas as pd
from sklearn.base import clone
from sklearn.datasets import make_classification, make_regression
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.model_selection import cross_val_score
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
    """Also time the cheapest candidate, of five trees. Less time than that cannot be kept."""
    model, X, y = make_case(name, 0)
    length = {"catboost": "iterations", "histogram": "max_iter"}.get(name, "n_estimators")
    cheapest = clone(model).set_params(**{length: 5})
    return {
        "seconds": 5 * seconds_of(lambda: model.fit(X[len(X) // 5 :], y[len(X) // 5 :])),
        "least": seconds_of(lambda: cross_val_score(cheapest, X, y)),
    }


def run(name, seconds, seed):
    """Odd seeds ask for an ensemble, whose building is on the clock."""
    model, X, y = make_case(name, seed)
    options = {"max_time": seconds, "ensemble": bool(seed % 2), "refit": bool(seed % 2)}
    search = MetaheuristicSearchCV(model, "auto", n_iter=None, random_state=seed, **options)
    return {"used": seconds_of(lambda: search.fit(X, y)) / seconds}


if __name__ == "__main__":
    options = read_options(__doc__, runs=3).parse_args()
    untuned = run_missing("deadline_untuned", time_untuned, [{"name": name} for name in CASES])
    jobs = [
        {"name": row["name"], "seconds": round(fraction * row["seconds"], 1), "seed": seed}
        for row in untuned
        for fraction in FRACTIONS
        for seed in range(options.runs)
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
