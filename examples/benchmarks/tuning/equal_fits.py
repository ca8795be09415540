"""The tuner beside its peers, for the same number of fits, or with one of its parts left out."""

import json

import numpy as np
import pandas as pd

from ..common import print_table, read_options, run_missing
from .small_methods import PEERS, run
from .small_tasks import DEVELOP, REPORT

OURS, RANDOM = "{}", "RandomizedSearchCV"
ABLATIONS = {
    "Racing": {"racing": False},
    "Detours": {"tactics": {"detour_fraction": 0}},
    "Rotating the first fold": {"tactics": {"rotates_folds": False}},
    "A least distance": {"tactics": {"least_distance": 0}},
}


def gather(tasks, methods, options):
    """Return each run's regret: its distance from the best known score, over random search's."""
    jobs = [
        {"task": task, "method": method, "fits": options.fits, "seed": seed}
        for method in dict.fromkeys([RANDOM, *methods])
        for seed in range(options.runs)
        for task in tasks
    ]
    table = pd.DataFrame(run_missing("tuning", run, jobs, options.jobs))
    table[["score", "test"]] = [bests[-1][1:] for bests in table.bests]
    table["distance"] = table.groupby("task").score.transform("max") - table.score
    blind = table[table.method == RANDOM].groupby("task")[["distance", "test"]].mean()
    return table.assign(
        regret=table.distance / table.task.map(blind.distance),
        test_gain=100 * (table.test - table.task.map(blind.test)),
        seconds=table.seconds.str[-1],
    )


def cell(by_task_and_seed, digits=2):
    """Return the mean over tasks, with its standard error over seeds."""
    groups = by_task_and_seed.groupby("task")
    error = np.sqrt((groups.sem() ** 2).sum()) / len(groups)
    return f"{groups.mean().mean():.{digits}f} ± {error:.{digits}f}"


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--fits", type=int, default=250)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS)[:3])
    parser.add_argument("--ablation", action="store_true", help="on the development tasks")
    options = parser.parse_args()
    if options.ablation:
        methods = {name: json.dumps(change) for name, change in ABLATIONS.items()}
        table = gather(DEVELOP, [OURS, *methods.values()], options)
        regrets = table.pivot_table("regret", ["task", "seed"], "method")
        rows = [[name, cell(regrets[method] - regrets[OURS])] for name, method in methods.items()]
        print_table(["Part", "Regret that it saves"], rows)
    else:
        table = gather(REPORT, [OURS, *options.peers], options).replace(
            {"method": {OURS: "skmeta"}}
        )
        print_table(
            ["Tuner", "Regret", "Test gain", "Seconds"],
            [
                [method, cell(runs.regret), cell(runs.test_gain), f"{runs.seconds.mean():.1f}"]
                for method, runs in table.set_index(["task", "seed"]).groupby("method")
            ],
        )
