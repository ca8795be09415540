"""How the score depends on the parameters."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array, import_extra, suggest
from ..search import param_importances
from ..search.reporting._report import Report, report_of, whole_rows
from ._canvas import PLAIN, one_panel, panels, wrapped
from ._scales import scale_of

_ABSENT = -0.12
_MOST_LABELS = 10


def plot_importances(search: Any, *, ax: Any = None) -> Any:
    """Plot `param_importances` as bars.

    Parameters
    ----------
    search : MetaheuristicSearchCV
        A fitted search.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    shares = param_importances(search)
    ax = one_panel(ax, (6.4, 1.2 + 0.45 * len(shares)))
    places = -np.arange(len(shares))
    ax.bar_label(ax.barh(places, list(shares.values())), fmt="{:.0%}", padding=3)
    ax.set_yticks(places, [wrapped(name, 36) for name in shares], **PLAIN)
    ax.set_xlabel("Share of the variation in the score")
    ax.margins(x=0.12)
    return ax


def plot_slices(search: Any, params: Sequence[str] | None = None, *, ax: Any = None) -> Array:
    """Plot each candidate's score against each parameter.

    Candidates that racing stopped are hollow, at their estimated score. Failed ones are
    crosses on the bottom edge.

    Parameters
    ----------
    search : MetaheuristicSearchCV
        A fitted search.
    params : sequence of str, optional
        The parameters to show; by default all that vary, except those of unscored learners.
    ax : matplotlib.axes.Axes or sequence of them, optional
        One axes per parameter, or a subplot to divide; by default a new figure.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        One axes per parameter.
    """
    report = report_of(search)
    names, scores = _chosen(report, params), report.scores(search)
    scored = [each for each, ok in zip(report.candidates, np.isfinite(scores), strict=True) if ok]
    if params is None and scored:
        names = [name for name in names if any(name in each.params for each in scored)] or names
    failed, whole = ~np.isfinite(scores), whole_rows(search)
    best = np.arange(len(scores)) == np.where(whole & ~failed, scores, -np.inf).argmax()
    groups = [
        ("stopped", ~whole & ~failed, {"facecolors": "none", "edgecolors": "0.55", "s": 18}),
        ("all folds", whole & ~failed, {"color": "C0", "s": 18}),
        ("best", best & ~failed, {"color": "C1", "marker": "*", "s": 120}),
    ]
    axes = panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        scale = scale_of(report, name)
        if scale.log:
            symlog = {"linthresh": scale.linear_below} if scale.linear_below else {}
            panel.set_xscale("symlog" if symlog else "log", **symlog)
            panel.tick_params(which="minor", labelbottom=False)
        for text, rows, style in groups:
            if rows.any():
                panel.scatter(scale.places[rows], scores[rows], label=text, **style)
        if failed.any():
            edge = {"transform": panel.get_xaxis_transform(), "label": "failed"}
            panel.plot(scale.places[failed], np.full(failed.sum(), 0.02), "C3x", **edge)
        if scale.choices:
            # A long list has room for only some of its labels.
            step = math.ceil(len(scale.choices) / _MOST_LABELS)
            places, texts = (each[::-step] for each in scale.marks())
            panel.set_xticks(places, texts, rotation=90, **PLAIN)
            panel.set_xlim(-0.5, len(scale.choices) - 0.5)
        elif scale.linear_below:
            panel.set_xticks(*scale.marks(4))
        elif scale.log and np.nanmax(scale.places) < 100 * np.nanmin(scale.places):
            panel.set_xticks(*scale.marks(3))  # too narrow for whole decades
        else:
            panel.xaxis.get_major_locator().set_params(**{"numticks" if scale.log else "nbins": 4})
        panel.set_xlabel(wrapped(name, 28), **PLAIN)
        if panel is not axes[0]:
            panel.sharey(axes[0])
    axes[0].set_ylabel(f"Mean test {report.metric}", **PLAIN)
    axes[0].legend(fontsize="small")
    return axes


def plot_parallel_coordinates(
    search: Any, params: Sequence[str] | None = None, *, ax: Any = None
) -> Any:
    """Plot each candidate as a line through its values, coloured by its score.

    Candidates that racing stopped are thin, and failed ones dotted red. Lines pass below the
    axis of a parameter that their branch lacks.

    Parameters
    ----------
    search : MetaheuristicSearchCV
        A fitted search.
    params : sequence of str, optional
        The parameters to show; by default all that vary.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    report = report_of(search)
    names, scores = _chosen(report, params), report.scores(search)
    ax = one_panel(ax, (2.5 + 1.5 * len(names), 4.5))
    scales = [scale_of(report, name) for name in names]
    heights = np.column_stack([scale.to_unit(scale.places) for scale in scales])
    colours = _colour_bar(ax, scores[np.isfinite(scores)], report.metric)
    whole = whole_rows(search)
    for row in np.argsort(np.nan_to_num(scores, nan=-np.inf)):
        style = {"color": colours.to_rgba(scores[row]), "linewidth": 1.8 if whole[row] else 0.6}
        if not np.isfinite(scores[row]):
            style = {"color": "C3", "linewidth": 0.6, "linestyle": ":"}
        ax.plot(np.nan_to_num(heights[row], nan=_ABSENT), marker=".", **style)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for column, scale in enumerate(scales):
        ax.vlines(column, 0, 1, color="0.2", linewidth=1)
        places, texts = scale.marks()
        for height, text in zip(scale.to_unit(places), texts, strict=True):
            ax.text(column + 0.04, height, text, va="center", size="small", bbox=backing, **PLAIN)
    ax.set_xticks(range(len(names)), [wrapped(name, 17) for name in names], **PLAIN)
    absent = bool(np.isnan(heights).any())
    ax.set_yticks([_ABSENT] * absent, ["absent"] * absent)
    ax.set_xlim(-0.3, len(names) - 0.2)
    ax.set_frame_on(False)
    return ax


def _colour_bar(ax: Any, scores: Array, metric: str) -> Any:
    colours = import_extra("matplotlib.cm", "plot").ScalarMappable(cmap="viridis_r")
    # A few hopeless scores would otherwise give all good ones the same colour.
    colours.set_clim(np.quantile(np.unique(scores), [0.25, 1]) if len(scores) else (0, 1))
    ax.figure.colorbar(colours, ax=ax, extend="min").set_label(f"Mean test {metric}", **PLAIN)
    return colours


def _chosen(report: Report, params: Sequence[str] | None) -> list[str]:
    names = report.varying() if params is None else [params] if isinstance(params, str) else params
    for name in names:
        if not report.axes(name):
            raise ValueError(f"{name!r} was not searched. {suggest(name, report.varying())}")
    if len(names) == 0:
        raise ValueError("There is nothing to plot: no parameter varies.")
    return list(names)
