"""The tuner beside its peers, for the same seconds on one core, on tasks of real size."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from ..common import print_table, read_options, run_missing
from .large_methods import HALVING, PEERS, first_loss, run
from .large_tasks import REPORT, UNITS

BUDGETS = (5, 20, 100)
OURS = "skmeta"
# Each is left out in turn, at the two shorter budgets.
ABLATIONS = {
    "Without screening": {"screening": False},
    "Without shared work": {"without": "sharing"},
}


def jobs_of(method, seed, budgets):
    # skmeta and BlendSearch plan for their budget, so each budget is a run of its own.
    apart = method.startswith("{") or "Blend" in method
    runs = [[budget] for budget in budgets] if apart else [list(budgets)]
    return [{"task": t, "method": method, "marks": m, "seed": seed} for t in REPORT for m in runs]


def gather(options):
    labels = {"{}": OURS} | {json.dumps(changes): name for name, changes in ABLATIONS.items()}
    jobs = []
    for seed in range(options.runs):
        budgets = BUDGETS if seed < options.long_runs else BUDGETS[:2]
        for method in ["{}", *PEERS, HALVING]:
            jobs += jobs_of(method, seed, budgets)
    for seed in range(options.ablation_runs):
        for changes in ABLATIONS.values():
            jobs += jobs_of(json.dumps(changes), seed, BUDGETS[:2])
    table = pd.DataFrame(run_missing("equal_time", run, jobs, options.jobs))
    table = table.explode(["marks", "losses"]).rename(columns={"marks": "budget", "losses": "loss"})
    table = table.astype({"budget": int, "loss": float}).replace({"method": labels})
    first = table.task.map({task: first_loss(task) for task in REPORT})
    best = table.groupby("task").loss.transform("min")
    return table.assign(gap=(table.loss - best) / (first - best), first=first)


def cell(runs):
    """Return the mean over tasks, with its standard error over seeds if there are several."""
    if runs.empty:
        return ""
    by_task = runs.groupby("task").gap
    error = np.sqrt((by_task.sem() ** 2).sum()) / len(REPORT)
    return f"{by_task.mean().mean():.2f}" + (f" ± {error:.2f}" if error else "")


def report(table):
    order = table.groupby("method").gap.mean().sort_values().index
    tuners = [method for method in order if method not in ABLATIONS]
    shared_seeds = table[table.seed.isin(table.seed[table.method.isin(list(ABLATIONS))])]
    for rows, methods in ((table, tuners), (shared_seeds, [OURS, *ABLATIONS])):
        print_table(
            ["Tuner", *(f"Gap at {budget}" for budget in BUDGETS)],
            [
                [m, *(cell(rows[(rows.method == m) & (rows.budget == b)]) for b in BUDGETS)]
                for m in methods
            ],
        )
    gaps = table.pivot_table("gap", ["task", "budget"], "method")
    peers = gaps[[method for method in tuners if method != OURS]].min(axis=1)
    print_table(
        ["Task", *(f"At {budget}" for budget in BUDGETS)],
        [[t, *(f"{gaps[OURS][t, b]:.2f} / {peers[t, b]:.2f}" for b in BUDGETS)] for t in REPORT],
    )
    ours = table[table.method == OURS]
    used = ours.seconds / (ours.budget * ours.task.map(UNITS))
    print(
        f"{(abs(used - 1) <= 0.1).sum()} of {len(used)} runs ended within 10% of max_time, "
        f"between {used.min():.2f} and {used.max():.2f} times it."
    )


def draw(table, path):
    figure, axes = plt.subplots(2, 3, figsize=(9, 5.2), layout="constrained")
    for ax, task in zip(axes.flat, [None, *REPORT], strict=True):
        runs = table[table.task == task] if task else table
        curves = runs.groupby(["method", "budget"])["loss" if task else "gap"].mean()
        unit, untuned = (UNITS[task], runs["first"].iloc[0]) if task else (1, 1)
        for method in [OURS, *PEERS, HALVING]:
            style = {"color": "black", "linewidth": 2.5, "zorder": 3} if method == OURS else {}
            ax.plot(unit * curves[method].index, curves[method], "o-", ms=3, label=method, **style)
        ax.axhline(untuned, color="gray", linestyle=":", label="Untuned")
        ax.set(xscale="log", title=task or "Mean of the five tasks")
        ax.set_xticks([unit * b for b in BUDGETS], [f"{unit * b:g}" for b in BUDGETS])
        ax.set(xlabel="Seconds" if task else "Time, in untuned candidates")
        ax.set(ylabel="Test loss" if task else "Gap to the best known")
        ax.minorticks_off()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--long-runs", type=int, default=1, help="seeds at the longest budget")
    parser.add_argument("--ablation-runs", type=int, default=2, help="seeds for the ablations")
    parser.add_argument("--plot", default="equal-time.png", help="where to save the picture")
    options = parser.parse_args()
    table = gather(options)
    report(table)
    draw(table, options.plot)
