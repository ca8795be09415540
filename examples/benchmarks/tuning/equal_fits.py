"""The tuner beside its peers, for the same number of fits, on the report tasks."""

import json

import numpy as np
import pandas as pd

from ..common import print_table, read_options, run_missing
from .small_methods import PEERS, run, run_halving
from .small_tasks import REPORT

BUDGETS = (125, 250, 500)
OURS, RANDOM, HALVING = "skmeta", "RandomizedSearchCV", "HalvingRandomSearchCV"
VARIANTS = {
    **{f'strategy="{name}"': {"strategy": name} for name in ("sfs", "fssa", "ant-bm", "sca")},
    "racing=False": {"racing": False},
    "surrogate=False": {"surrogate": False},
}
# BayesSearchCV takes 40 s for 250 fits, so it gets only those, and half of the seeds.
SLOW = "BayesSearchCV"
QUICK = (RANDOM, "Optuna TPE", "Optuna TPE, MedianPruner")


def runs_of(method, fits, seeds, n_jobs):
    jobs = [{"task": t, "method": method, "fits": fits, "seed": s} for s in seeds for t in REPORT]
    return run_missing("tuning", run, jobs, n_jobs)


def states(label, runs, marks):
    """Yield what each run had found after each number of fits."""
    for row in runs:
        for fits in marks:
            _, score, test = [best for best in row["bests"] if best[0] <= fits][-1]
            seconds = row["seconds"][min(fits // 25, len(row["seconds"])) - 1]
            yield label, row["task"], fits, score, test, seconds


def gather(options):
    seeds, rows = range(options.runs), []
    half = seeds[: max(2, len(seeds) // 2)]
    for peer in QUICK if options.quick else PEERS:
        fits, own_seeds = (250, half) if peer == SLOW else (500, seeds)
        rows += states(
            peer, runs_of(peer, fits, own_seeds, options.jobs), [b for b in BUDGETS if b <= fits]
        )
    # skmeta plans for its budget, so each budget is a run of its own.
    for fits in BUDGETS:
        runs = runs_of("{}", fits, seeds, options.jobs)
        rows += states(OURS, runs, [fits])
    for label, settings in VARIANTS.items():
        runs = runs_of(json.dumps(settings), 250, seeds[:3], options.jobs)
        rows += states(label, runs, [250])
    table = pd.DataFrame(rows, columns=["method", "task", "fits", "score", "test", "seconds"])
    if options.quick:
        return table
    ours = table[(table.method == OURS) & (table.fits == 250)].groupby("task").seconds.mean()
    halving = states(HALVING, halving_runs(ours, seeds, options.jobs), [250])
    return pd.concat([table, pd.DataFrame(halving, columns=table.columns)], ignore_index=True)


def halving_runs(seconds, seeds, n_jobs):
    """Give halving the most candidates that it gets through in skmeta's time."""
    probes = run_missing(
        "halving", run_halving, [{"task": t, "candidates": 60, "seed": 99} for t in REPORT]
    )
    sizes = {
        p["task"]: max(10, round(6 * seconds[p["task"]] / p["seconds"][0]) * 10) for p in probes
    }
    jobs = [{"task": t, "candidates": sizes[t], "seed": s} for s in seeds for t in REPORT]
    return run_missing("halving", run_halving, jobs, n_jobs)


def add_regrets(table):
    table["gap"] = table.groupby("task").score.transform("max") - table.score
    blind = table[table.method == RANDOM].groupby(["task", "fits"])[["gap", "test"]].mean()
    unit = blind.loc[list(zip(table.task, table.fits, strict=True))].to_numpy()
    table["regret"], table["test_gain"] = table.gap / unit[:, 0], 100 * (table.test - unit[:, 1])


def cell(table, method, fits, column="regret"):
    """Return the mean over tasks, with its standard error over seeds."""
    groups = table[(table.method == method) & (table.fits == fits)].groupby("task")[column]
    error = np.sqrt((groups.sem() ** 2).sum()) / len(REPORT)
    return f"{groups.mean().mean():.2f} ± {error:.2f}" if len(groups) else ""


def report(table):
    at_250 = table[table.fits == 250]
    seconds = at_250.groupby("method").seconds.mean()
    order = at_250.groupby("method").regret.mean().sort_values().index
    main = [method for method in order if method in [OURS, HALVING, *PEERS]]
    print_table(
        ["Tuner", *(f"Regret, {fits} fits" for fits in BUDGETS), "Test gain", "Seconds"],
        [
            [
                m,
                *(cell(table, m, fits) for fits in BUDGETS),
                cell(table, m, 250, "test_gain"),
                seconds[m],
            ]
            for m in main
        ],
    )
    print_table(
        ["Setting", "Regret, 250 fits"], [[f"`{m}`", cell(table, m, 250)] for m in VARIANTS]
    )
    by_task = at_250.pivot_table("regret", "task", "method")[
        [m for m in main if m == OURS or "Optuna" in m]
    ]
    print_table(
        ["Task", *by_task], [[task, *(f"{v:.2f}" for v in row)] for task, row in by_task.iterrows()]
    )


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--quick", action="store_true", help="leave out the slow peers")
    options = parser.parse_args()
    table = gather(options)
    add_regrets(table)
    report(table)
