"""The score against what it costs."""

from typing import Any

import numpy as np

from .._checks import is_number
from ..search._one_standard_error import check_column
from ..search.reporting._report import report_of, whole_rows
from ._canvas import PLAIN, one_panel, wrapped


def plot_tradeoff(
    search: Any, by: str = "mean_score_time", *, highest: bool = False, ax: Any = None
) -> Any:
    """Plot each candidate's score against a cost, and draw the Pareto front.

    Parameters
    ----------
    search : MetaheuristicSearchCV
        A fitted search.
    by : str, default="mean_score_time"
        A column of ``cv_results_``. Rows with no number in it are left out.
    highest : bool, default=False
        Whether higher values of it are better, as for a penalty.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    report = report_of(search)
    check_column(by, search.cv_results_)
    costs = np.array([x if is_number(x) else np.nan for x in search.cv_results_[by]], dtype=float)
    scores, whole = report.scores(search), whole_rows(search)
    shown = np.isfinite(costs) & np.isfinite(scores)
    if not shown.any():
        raise ValueError(f"There is nothing to plot: no scored row has a number in {by!r}.")
    front: list[int] = []
    for row in np.lexsort((-scores, -costs if highest else costs)):
        if shown[row] and whole[row] and (not front or scores[row] > scores[front[-1]]):
            front.append(row)
    ax = one_panel(ax)
    if (stopped := shown & ~whole).any():
        hollow = {"facecolors": "none", "edgecolors": "0.55"}
        ax.scatter(costs[stopped], scores[stopped], s=18, label="stopped", **hollow)
    ax.scatter(costs[shown & whole], scores[shown & whole], s=18, label="all folds")
    ax.plot(costs[front], scores[front], "C2o-", drawstyle="steps-post", label="best trade-offs")
    if hasattr(search, "best_index_") and shown[row := search.best_index_]:
        ax.scatter(costs[row], scores[row], s=160, color="C1", marker="*", zorder=3, label="chosen")
    if 0 < 30 * costs[shown].min() < costs[shown].max():
        ax.set_xscale("log")
    ax.set_xlabel(wrapped(by, 60), **PLAIN)
    ax.set_ylabel(f"Mean test {report.metric}", **PLAIN)
    ax.legend(fontsize="small")
    return ax
