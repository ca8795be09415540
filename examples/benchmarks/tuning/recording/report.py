"""The replay's tables. A *point* is a test loss that is lower by about one percent."""

import numpy as np
import pandas as pd

from ...common import print_table
from .runs import CASE

# No run counts for more points than this in a mean, so that no one task decides it. The worst
# runs are listed in full.
MOST_POINTS = 25
# In a paired lead the limit is lower. With little time, a run may or may not collapse by luck.
MOST_LEAD = 10
SIZES = {"Up to 2,000 rows": 2_000, "3,000 to 30,000": 30_000, "60,000 and more": np.inf}
BUDGETS = {"0.03 to 0.3": 0.3, "1 to 3": 3, "10 to 30": np.inf}
N_WORST = 8


def points(loss, reference):
    return 100 * np.log(reference / loss)


def side_by_side(runs):
    """Return the cases, and the losses and times with a column for each tuner.

    `runs` maps each tuner's label to its runs. The first tuner's cases count.
    """
    indexed = {label: table.set_index([*CASE, "repeat"]) for label, table in runs.items()}
    cases = next(iter(indexed.values()))

    def column(name):
        return pd.DataFrame({k: table[name] for k, table in indexed.items()}).reindex(cases.index)

    losses, used = column("loss"), column("taken").div(cases.seconds, axis=0)
    return cases.reset_index(), losses.reset_index(drop=True), used.reset_index(drop=True)


def ranges(cases):
    """Yield a name and a mask for each range of size and budget, and each number of workers."""
    size = pd.cut(cases.rows, [0, *SIZES.values()], labels=list(SIZES))
    budget = pd.cut(cases.multiple, [0, *BUDGETS.values()], labels=list(BUDGETS))
    for (rows, multiple), part in cases.groupby([size, budget], observed=True):
        yield f"{rows}, {multiple} times the untuned CV", cases.index.isin(part.index)
    for workers in sorted(cases.workers.unique()):
        yield f"{workers} worker{'s' * int(workers > 1)}", (cases.workers == workers).to_numpy()
    yield "All", np.ones(len(cases), dtype=bool)


def print_overview(runs):
    cases, losses, used = side_by_side(runs)
    rows = []
    for name, is_in in ranges(cases):
        for label in runs:
            gain = points(losses[label], cases.untuned)[is_in]
            over_floor, time = (losses[label] / losses["Floor"])[is_in], used[label][is_in]
            rows.append(
                [
                    name if label == next(iter(runs)) else "",
                    label,
                    f"{gain.clip(-MOST_POINTS, MOST_POINTS).mean():+.1f}",
                    f"{gain.median():+.1f}",
                    f"{(over_floor > 1.05).sum()} of {is_in.sum()}",
                    f"{over_floor.max():.2f}",
                    f"{(time > 1.15).sum()}",
                    f"{time.max():.2f}",
                ]
            )
    header = ["Range", "Tuner", "Points over untuned, mean", "Median", "Over 5% behind the floor"]
    header += ["Worst loss / floor", "Over 15% late", "Worst time / `max_time`"]
    print_table(header, rows)
    print(f"{cases.is_beyond.sum()} of {len(cases)} runs are extrapolated, in rows or in trees.\n")


def print_worst(runs):
    """List the runs in which the first tuner is furthest behind any other."""
    cases, losses, used = side_by_side(runs)
    first = next(iter(runs))
    behind = (losses[first] / losses.drop(columns=first).min(axis=1)).sort_values(ascending=False)
    # One line for each task, or the worst task would fill the table.
    worst = cases.loc[behind.index].drop_duplicates("task").head(N_WORST)
    print_table(
        ["Worst runs", "Seconds", "Workers", *(f"Loss, {k}" for k in runs), "Time / `max_time`"],
        [
            [case.task, case.seconds, case.workers, *losses.loc[index], used[first][index]]
            for index, case in worst.iterrows()
        ],
    )


def paired_lead(cases, leads):
    """Return the mean of the leads, and its standard errors over runs and over tables.

    The first tells a change from luck on these tasks. The second tells whether other tables
    would agree.
    """
    leads = leads.clip(-MOST_LEAD, MOST_LEAD).dropna()
    sums = (leads - leads.mean()).groupby(cases.table).sum().loc[cases.table[leads.index].unique()]
    n = len(sums)
    over_tables = np.sqrt((sums**2).sum() * n / (n - 1)) / len(leads) if n > 1 else np.nan
    return leads.mean(), leads.sem(), over_tables


def print_leads(runs):
    """Print the first tuner's lead over each of the others."""
    cases, losses, _ = side_by_side(runs)
    first, *others = runs

    def cell(other, is_in):
        mean, error, over_tables = paired_lead(cases, points(losses[first], losses[other])[is_in])
        return f"{mean:+.2f} ± {error:.2f} ({over_tables:.2f})"

    print_table(
        [f"Lead of {first} ± error over runs (over tables)", "Runs", *others],
        [
            [name, is_in.sum(), *(cell(other, is_in) for other in others)]
            for name, is_in in ranges(cases)
        ],
    )
