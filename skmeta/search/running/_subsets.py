"""The smaller folds that candidates are screened on."""

from typing import Any, TypeAlias

import numpy as np

from ..._checks import Array

Fold: TypeAlias = tuple[Array, Array]

_LEAST_TEST_ROWS = 1_000
# Enough for an estimator that cross-validates inside, and for a resampler's neighbours.
_LEAST_PER_CLASS = 16
# A subset of fewer whole groups than this would not stand for the rest.
_LEAST_GROUPS = 20


def in_row_order(folds: list[Fold]) -> bool:
    """Tell whether every fold is tested on later rows than it is trained on."""
    return all(
        len(train) and len(test) and positions(train).max() < positions(test).min()
        for train, test in folds
    )


def positions(rows: Array) -> Array:
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def shrink(
    fold: Fold,
    fraction: float,
    labels: Any,
    groups: Any,
    in_time_order: bool,
    in_proportion: bool = False,
) -> Fold:
    """Return the same subset on every call. `labels` are the classes, if there are any.

    A score needs many test rows, but a time is foretold best if they shrink `in_proportion`.
    """
    train, test = map(positions, fold)
    size = round(fraction * len(train))
    n_test = max(round(fraction * len(test)), 2) if in_proportion else max(size, _LEAST_TEST_ROWS)
    # In time order, the rows nearest to the split are kept on both of its sides.
    nearness = (-train, test) if in_time_order else (None, None)
    return (
        _subset(train, size, labels, groups, nearness[0]),
        _subset(test, n_test, labels, groups, nearness[1]),
    )


def _subset(rows: Array, size: int, labels: Any, groups: Any, priority: Array | None) -> Array:
    if size >= len(rows):
        return rows
    rng, group_of = np.random.default_rng(0), None
    if groups is not None:
        group_of = _codes(groups, rows)
        if (group_of.max() + 1) * size / len(rows) < _LEAST_GROUPS:
            group_of = None
    stratified = priority is None and group_of is None
    if priority is None:
        draws = rng.random(len(rows))
        priority = draws if group_of is None else draws[group_of]
    order = np.argsort(priority, kind="stable")
    chosen = np.arange(len(rows)) < size
    if labels is not None:
        places, totals = _places_in_class(_codes(labels, rows)[order])
        if stratified:
            chosen = places < totals * size / len(rows)
        chosen |= places < _LEAST_PER_CLASS
    taken = np.sort(order[chosen])
    return rows[taken] if group_of is None else rows[np.isin(group_of, group_of[taken])]


def _codes(values: Any, rows: Array) -> Array:
    values = np.asarray(values).ravel()[rows]
    return np.unique(values.astype(str) if values.dtype == object else values, return_inverse=True)[
        1
    ]


def _places_in_class(classes: Array) -> tuple[Array, Array]:
    """Return for each row how many of its class come before it, and how many there are."""
    counts, by_class = np.bincount(classes), np.argsort(classes, kind="stable")
    places = np.empty(len(classes), dtype=int)
    places[by_class] = np.arange(len(classes)) - np.repeat(counts.cumsum() - counts, counts)
    return places, counts[classes]
