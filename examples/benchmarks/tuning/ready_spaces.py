"""The "auto" space beside the untuned model, the tasks' own spaces and FLAML's AutoML."""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.metrics import get_scorer
from threadpoolctl import threadpool_limits

from skmeta import MetaheuristicSearchCV

from ..common import print_table, read_options, run_missing
from . import large_tasks, small_tasks
from .own_process import in_own_process
from .small_methods import configured

# On the large tasks, the default 50 candidates are cut off after this many untuned ones' time.
LARGE_BUDGET = 20
N_PIECES = 10
LEARNERS = {"boosting": "lgbm", "forest": "rf", "linear": "enet"}
METRICS = {"neg_log_loss": "log_loss", "neg_mean_squared_error": "mse"}
METHODS = ("auto", "written", "FLAML")


def get_task(name):
    return (large_tasks if name in large_tasks.UNITS else small_tasks).get_task(name)


def piece_losses(task, model):
    """Return the loss on each tenth of the test rows, for a paired standard error."""
    scorer, perfect = get_scorer(task.scoring), 0 if task.scoring.startswith("neg") else 1
    pieces = [slice(start, None, N_PIECES) for start in range(N_PIECES)]
    if task.scoring == "r2":  # against the whole test set's variance
        errors = (model.predict(task.X_test) - task.y_test) ** 2 / task.y_test.var()
        return [float(errors[piece].mean()) for piece in pieces]
    return [perfect - scorer(model, task.X_test[piece], task.y_test[piece]) for piece in pieces]


def tune(task, space, seed, **budget):
    options = {"cv": task.cv, "scoring": task.scoring, "random_state": seed, "refit": False}
    start = time.process_time()
    search = MetaheuristicSearchCV(task.estimator, space, **options, **budget).fit(task.X, task.y)
    seconds, times = time.process_time() - start, search.cv_results_["mean_fit_time"]
    return {
        "losses": piece_losses(task, configured(task, search.best_params_).fit(task.X, task.y)),
        "seconds": seconds,
        "failed": int(np.isnan(search.cv_results_["mean_test_score"]).sum())
        + sum(map(bool, search.screening_results_["error"])),
        "slowest": float(times.max() / times[0]),
        "hints": [line for line in search.summary().splitlines() if line.startswith("Hint")],
    }


def automl(task, learner, seconds, seed):
    from flaml import AutoML

    model = AutoML()
    model.fit(
        task.X,
        task.y,
        task="classification" if is_classifier(task.estimator) else "regression",
        metric=METRICS.get(task.scoring, task.scoring),
        estimator_list=[learner],
        time_budget=seconds,
        eval_method="cv",
        split_type=task.cv,
        n_jobs=1,
        seed=seed,
        verbose=0,
    )
    return {"losses": piece_losses(task, model.model.estimator)}


def run(task, seed):
    """The other two get the seconds that "auto" took."""
    import flaml  # noqa: F401  (imports are not on the clock)

    def apart(function, *args, **kwargs):
        return in_own_process(lambda note: note(function(task, *args, **kwargs)))[0][1]

    name, task = task, get_task(task)
    limit = LARGE_BUDGET * large_tasks.UNITS[name] if name in large_tasks.UNITS else None
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        row = {"untuned": {"losses": piece_losses(task, configured(task, {}).fit(task.X, task.y))}}
        row["auto"] = apart(tune, "auto", seed, max_time=limit)
        seconds = row["auto"]["seconds"]
        row["written"] = apart(tune, task.branches, seed, n_iter=None, max_time=seconds)
        learner = LEARNERS.get(name.partition("-")[0])
        # FLAML has no Brier score, and its elastic net only regresses.
        lacking = "brier" in task.scoring or (learner == "enet" and is_classifier(task.estimator))
        if learner and not lacking:
            row["FLAML"] = apart(automl, learner, seconds, seed)
    return row


def report(rows):
    table, gains = [], []
    for task, runs in pd.DataFrame(rows).groupby("task", sort=False):
        untuned, cells = np.array(runs.untuned.iloc[0]["losses"]), {}
        for method in METHODS:
            if isinstance(runs[method].iloc[0], dict):
                losses = np.mean([run["losses"] for run in runs[method]], axis=0)
                gain = 100 * (untuned - losses) / untuned.mean()
                cells[method] = gain.mean(), gain.std(ddof=1) / N_PIECES**0.5
        gains.append({method: mean for method, (mean, _) in cells.items()})
        texts = ["{:.1f} ± {:.1f}".format(*cells[m]) if m in cells else "" for m in METHODS]
        table.append([task, np.mean([run["seconds"] for run in runs.auto]), *texts])
    gains = pd.DataFrame(gains)
    table.append(["Mean", "", *(f"{gains[method].mean():.1f}" for method in METHODS[:2]), ""])
    table.append(["Mean where FLAML ran", "", *(f"{x:.1f}" for x in gains.dropna().mean())])
    print_table(["Task", "Seconds", '`"auto"`', "Written space", "FLAML AutoML"], table)
    print(
        f"Failed candidates: {sum(row['auto']['failed'] for row in rows)}. The slowest took "
        f"{max(row['auto']['slowest'] for row in rows):.0f} times as long as the first."
    )


if __name__ == "__main__":
    parser = read_options(__doc__, runs=5)
    parser.add_argument("--large-runs", type=int, default=2, help="seeds on the large tasks")
    parser.add_argument("--develop", action="store_true", help="use the development tasks")
    options = parser.parse_args()
    jobs = [
        {"task": task, "seed": seed}
        for tasks, runs in ((small_tasks, options.runs), (large_tasks, options.large_runs))
        for task in (tasks.DEVELOP if options.develop else tasks.REPORT)
        for seed in range(runs)
    ]
    rows = run_missing("ready_spaces", run, jobs, options.jobs)
    report(rows)
    for row in rows if options.develop else []:
        print(row["task"], *row["auto"]["hints"])
