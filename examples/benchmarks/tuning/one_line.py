"""The model that one line gives: a learner, its data and some seconds of one core."""

import json
import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from skmeta import MetaheuristicSearchCV, suggest_space

from ..common import print_table, read_options, run_missing
from .one_line_peers import PEERS, has_learner, preload
from .one_line_tasks import DEVELOP, OPEN, REPORT, get_task, make_learner
from .own_process import in_own_process

SECONDS, OPEN_SECONDS = 30, 60
SINGLE, ENSEMBLE = "{}", json.dumps({"ensemble": True})
LABELS = {SINGLE: "skmeta", ENSEMBLE: "skmeta, ensemble"}
CHOICES = ("lightgbm", "catboost", "extra", "mlp")
# Each of the planner's tactics is turned off in turn.
ABLATIONS = {
    SINGLE: {
        "Early stopping": "stops_early",
        "Learned candidates": "uses_learned",
        "Stopping curves that lag": "stops_laggards",
        "Faster rates when time is short": "hurries",
    },
    ENSEMBLE: {"Finishing the ensemble's likely members": "finishes_members"},
}


def run_skmeta(task, any_learner, seconds, seed, tactics=None, **options):
    estimator, space = task.estimator, "auto"
    if any_learner:
        choices = [make_learner(name, task.labels) for name in CHOICES]
        estimator = Pipeline([("model", choices[0])])
        space = suggest_space(estimator, task.X, task.y, choices={"model": choices})
    options |= {"scoring": task.scoring, "cv": task.folds(seed), "random_state": seed}
    search = MetaheuristicSearchCV(estimator, space, n_iter=None, max_time=seconds, **options)
    search._tactics = replace(search._tactics, **tactics or {})
    search.fit(task.X, task.y)
    return partial(task.answer, search), {
        # An ensemble of fold models has no refit, so the choice of its weights is on the clock.
        "refit": 0 if options.get("ensemble") else search.refit_time_,
        "best_score": search.best_score_,
        "reported": getattr(search, "ensemble_score_", search.best_score_),
        "summary": search.summary(),
    }


def run(task, method, seconds, seed, any_learner):
    """`method` is a peer's name, or skmeta's options as JSON."""

    def measure(note):
        start, more = time.process_time(), {}
        if method in PEERS:
            predict = PEERS[method](task, "open" if any_learner else task.learner, seconds, seed)
        else:
            predict, more = run_skmeta(task, any_learner, seconds, seed, **json.loads(method))
        fitted = time.process_time()
        if predict is None:  # it found no model in the time
            return note({"loss": None, "taken": fitted - start})
        answers = predict(task.X_test)
        times = {"taken": fitted - start, "predicting": time.process_time() - fitted}
        return note({"loss": task.loss(task.y_test, answers), **times, **more})

    task = get_task(task)
    preload(method)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return in_own_process(measure)[0][1]


def gather(tasks, methods, seconds, options, any_learner=False):
    """Return the runs, with the percentage by which each lowers the untuned model's test loss."""

    def jobs(method, seconds, any_learner, seeds):
        return [
            {"task": t, "method": method, "seconds": seconds, "seed": s, "any_learner": any_learner}
            for s in seeds
            for t in tasks
            if method not in PEERS or has_learner(method, "open" if any_learner else learner(t))
        ]

    def learner(task):
        return (REPORT | DEVELOP)[task][0]

    untuned = run_missing("one_line", run, jobs("untuned", SECONDS, False, [0]))
    wanted = [job for m in methods for job in jobs(m, seconds, any_learner, range(options.runs))]
    table = pd.DataFrame(run_missing("one_line", run, wanted, options.jobs))
    first = table.task.map({row["task"]: row["loss"] for row in untuned})
    table["taken"] -= table.get("refit", 0 * table.taken).fillna(0)
    return table.assign(gain=100 * (1 - table.loss.astype(float) / first))


def by_task(table, column="gain"):
    means = table.pivot_table(column, "task", "method", sort=False)
    return means.rename(columns=LABELS)


def difference(first, second):
    """Return the mean lead over the tasks that both ran, its standard error, and the wins."""
    leads = (first - second).dropna()
    return f"{leads.mean():+.1f} ± {leads.sem():.1f}, ahead on {(leads > 0).sum()} of {len(leads)}"


def report(table):
    gains, predicting = by_task(table), by_task(table, "predicting")
    ours = [label for label in LABELS.values() if label in gains]
    rows = [[t, *(f"{x:.1f}".replace("nan", "") for x in row)] for t, row in gains.iterrows()]
    taken = by_task(table, "taken")
    rows.append(["Seconds, median", *(f"{x:.0f}" for x in taken.median()[gains.columns])])
    rows.append(["Seconds, most", *(f"{x:.0f}" for x in taken.max()[gains.columns])])
    print_table(["Task", *gains], rows)
    print_table(
        ["Lead over", *ours],
        [
            [peer, *(difference(gains[label], gains[peer]) for label in ours)]
            for peer in gains
            if peer not in ours
        ],
    )
    for label in ours:
        runs = table[table.method.replace(LABELS) == label]
        hope = 100 * (1 + runs[["best_score", "reported"]].div(runs.loss, axis=0)).mean()
        slower = (predicting[label] / predicting.get("AutoGluon", np.nan)).dropna()
        print(
            f"{label}: mean gain {runs.gain.mean():.1f}. {(runs.gain < -1).sum()} of {len(runs)} "
            f"runs are over 1% worse than the untuned model. Predicting takes {slower.median():.2f}"
            f" of AutoGluon's time (median), and more on {(slower > 1).sum()} of {len(slower)}. "
            f"best_score_ is {hope.best_score:.1f}% too hopeful, and the reported score "
            f"{hope.reported:.1f}%.\n"
        )


def ablations(options):
    for base, tactics in ABLATIONS.items():
        for name, tactic in tactics.items():
            without = json.dumps(json.loads(base) | {"tactics": {tactic: False}})
            table = gather(DEVELOP, [base, without], options.seconds, options)
            gains = table.pivot_table("gain", ["task", "seed"], "method")
            yield name, difference(gains[base], gains[without])


if __name__ == "__main__":
    parser = read_options(__doc__, runs=1)
    parser.add_argument("part", choices=["one", "open", "quarter", "ablation"])
    parser.add_argument("--seconds", type=float, default=10, help="for the ablation")
    options = parser.parse_args()
    peers = list(PEERS)[1:]
    if options.part == "one":
        report(gather(REPORT, [SINGLE, ENSEMBLE, *peers], SECONDS, options))
    elif options.part == "open":
        report(gather(OPEN, [ENSEMBLE, *peers], OPEN_SECONDS, options, any_learner=True))
    elif options.part == "quarter":
        ours = by_task(gather(REPORT, [SINGLE], SECONDS / 4, options)).skmeta
        theirs = by_task(gather(REPORT, ["FLAML"], SECONDS, options)).FLAML
        print(f"In a quarter of the time, the lead over FLAML is {difference(ours, theirs)};")
        print(f"its median is {(ours - theirs).median():+.1f}.")
    else:
        print_table(["Part", "Points of gain that it adds"], list(ablations(options)))
