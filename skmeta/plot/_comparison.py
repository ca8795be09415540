"""The runs of `compare`."""

from collections import Counter
from typing import Any

import numpy as np

from .._checks import Array
from ._canvas import PLAIN, panels, scale_to_fit, wrapped


def plot_comparison(table: Any, *, ax: Any = None) -> Array:
    """Draw a box plot of each method's errors, with a panel for each problem.

    Infeasible runs have no error to draw, so a method's label counts them.

    Parameters
    ----------
    table : dict of lists or DataFrame
        The result of `compare`, or some of its rows.
    ax : matplotlib.axes.Axes or sequence of them, optional
        One axes per problem, or a subplot to divide; by default a new figure.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        One axes per problem.
    """
    if "errors" not in getattr(table, "keys", tuple)() or not len(table["errors"]):
        raise TypeError(f"Expected rows of the table that compare returns; got {table!r:.100}.")
    by_problem: dict[tuple[str, int, int], list[tuple[str, Array]]] = {}
    # Two shifts of one function have the same name, so a repeated method starts another panel.
    seen: Counter[tuple[str, int, str]] = Counter()
    columns = (table[name] for name in ("problem", "dim", "method", "errors"))
    for problem, dim, method, errors in zip(*columns, strict=True):
        seen[problem, dim, method] += 1
        key = problem, dim, seen[problem, dim, method]
        by_problem.setdefault(key, []).append((method, np.asarray(errors)))
    axes = panels(ax, len(by_problem))
    for panel, ((problem, dim, _), rows) in zip(axes, by_problem.items(), strict=True):
        finite = [errors[np.isfinite(errors)] for _, errors in rows]
        panel.boxplot(finite, manage_ticks=False)
        labels = [_label(method, errors) for method, errors in rows]
        panel.set_xticks(np.arange(len(rows)) + 1, labels, rotation=90, **PLAIN)
        panel.set_title(f"{wrapped(problem, 28)}\n{dim} variables", size="medium", **PLAIN)
        _scale(panel, np.concatenate(finite))
    axes[0].set_ylabel("Error")
    return axes


def _label(method: str, errors: Array) -> str:
    n_infeasible = np.isinf(errors).sum()
    return wrapped(method, 16) + (f"\n({n_infeasible} infeasible)" if n_infeasible else "")


def _scale(panel: Any, errors: Array) -> None:
    """A log scale would hide the runs that reach the minimum exactly."""
    scale_to_fit(panel, errors)
    if panel.get_yscale() == "log" and (errors == 0).any():
        panel.set_yscale("symlog", linthresh=errors[errors > 0].min())
        panel.set_ylim(bottom=-errors[errors > 0].min())
