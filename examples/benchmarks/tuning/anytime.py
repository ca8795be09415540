"""Draw test loss against time, for skmeta and its peers, on a small table and a large one."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator

from ..common import RESULTS, print_table, read_options
from .tasks import TASKS
from .tuners import Budget, gather

TABLES = {"House prices": "one-line/lightgbm-saratoga", "Flights": "short-time/lightgbm-flights"}
ENTRANTS = {
    "skmeta, ensemble": ("skmeta", {"ensemble": True, "cv": None}),
    **{name: (name, {}) for name in ("AutoGluon", "FLAML", "Optuna")},
}
LIMITS = (3, 10, 30)
# One very poor run would otherwise flatten every curve.
HIGHEST_SHOWN = 2


def runs_on(task, options):
    """Return a run for each tuner, seed and limit, but for limits that a tuner already overruns."""
    parts, entrants = [], ENTRANTS
    for limit in LIMITS:
        if parts:
            taken = parts[-1].groupby("label").taken.median()
            entrants = {label: entrants[label] for label in entrants if taken[label] < limit}
        seeds, budget = range(options.runs), Budget(limit)
        runs = gather([task], entrants, lambda _, budget=budget: budget, seeds, options.jobs)
        parts.append(runs.assign(limit=limit))
    return pd.concat(parts).astype({"loss": float})


def draw(axes, runs, untuned):
    """Draw the median of each limit's runs, and their range. A run with no model is left out."""
    for index, label in enumerate(ENTRANTS):
        by_limit = runs[runs.label == label].dropna(subset="loss").groupby("limit")
        seconds = by_limit.taken.median()
        losses = by_limit.loss.agg(["median", "min", "max"]) / untuned.loss
        spans = (losses[["min", "max"]].T - losses["median"]).abs()
        style = {"marker": "o", "capsize": 2, "color": f"C{index}", "label": label}
        axes.errorbar(seconds, losses["median"], spans, **style)
    axes.axhline(1, color="grey", linestyle=":", label="Untuned, on all rows")
    axes.set(xscale="log", xlabel="Seconds taken, on one core")
    axes.set_ylim(top=min(axes.get_ylim()[1], HIGHEST_SHOWN))
    axes.set_ylim(bottom=0.97 * runs.loss.min() / untuned.loss)
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")


if __name__ == "__main__":
    options = read_options(__doc__, runs=3).parse_args()
    figure, panels = plt.subplots(1, len(TABLES), figsize=(9, 3.4), layout="constrained")
    for axes, (title, name) in zip(panels, TABLES.items(), strict=True):
        task = TASKS[name]
        untuned = gather([task], {"": ("Untuned", {})}, lambda _: Budget(), [0], 1).iloc[0]
        runs = runs_on(task, options)
        draw(axes, runs, untuned)
        axes.set_title(f"{title}, {len(task.data.y):,} rows")
        medians = runs.groupby(["label", "limit"], sort=False)[["taken", "loss"]].median()
        rows = [[*key, row.taken, row.loss / untuned.loss] for key, row in medians.iterrows()]
        print_table([title, "Limit", "Seconds", "Loss / untuned"], rows)
    panels[0].set_ylabel("Test loss / untuned LightGBM's")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(RESULTS / "loss-against-time.png", dpi=110)
