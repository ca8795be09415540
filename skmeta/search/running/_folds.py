"""The folds of a search, drawn once."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.multiclass import type_of_target

from ..._checks import is_integer, to_numpy
from ._subsets import Fold, in_row_order, positions, shrink


@dataclass
class Folds:
    """`unseeded` is the splitter, where it would not give these folds again."""

    whole: list[Fold]
    unseeded: Any
    labels: Any
    groups: Any
    # The screening fold, at each fraction of its rows.
    subsets: dict[float, Fold] = field(default_factory=dict)

    @property
    def in_time_order(self) -> bool:
        return in_row_order(self.whole)

    @property
    def walk_forward(self) -> bool:
        """Whether later folds train on what earlier ones test, in whatever order the rows lie."""
        if self.in_time_order:
            return True
        whole = [tuple(map(positions, fold)) for fold in self.whole]
        trained = np.zeros(1 + max(rows.max(initial=0) for fold in whole for rows in fold), bool)
        for train, _ in whole:
            trained[train] = True
        reused = [trained[test].any() for _, test in whole]
        return any(reused) and not all(reused)

    def training_rows(self, fold: int) -> int:
        return len(positions(self.whole[fold][0]))

    def parts(self, fold: int, screenings: list[float], probes: list[float]) -> list[Fold]:
        """Return the whole folds, and then subsamples of one of them."""
        if not (screenings or probes):
            return self.whole
        labels, groups = (None if x is None else to_numpy(x) for x in (self.labels, self.groups))
        if labels is not None and type_of_target(labels) not in ("binary", "multiclass"):
            labels = None
        cut = partial(shrink, self.whole[fold], labels=labels, groups=groups)
        cut = partial(cut, in_time_order=self.in_time_order)
        self.subsets = {fraction: cut(fraction) for fraction in screenings}
        timed = [cut(fraction, in_proportion=True) for fraction in probes]
        return [*self.whole, *self.subsets.values(), *timed]


def draw_folds(cv: Any, estimator: Any, X: Any, y: Any, params: dict[str, Any]) -> Folds:
    splitter = check_cv(cv, y, classifier=is_classifier(estimator))
    whole = [(to_numpy(a), to_numpy(b)) for a, b in splitter.split(X, y, **params)]
    if not whole:
        raise ValueError("cv gave no splits. A generator is empty after one use; pass a list.")
    count = getattr(splitter, "get_n_splits", None)
    if count and (n_promised := count(X, y, **params)) != len(whole):
        raise ValueError(
            f"cv.split and cv.get_n_splits return inconsistent results. Expected {n_promised} "
            f"splits, got {len(whole)}."
        )
    shuffles = getattr(splitter, "shuffle", True) and not is_integer(
        getattr(splitter, "random_state", 0)
    )
    labels = y if is_classifier(estimator) else None
    return Folds(whole, splitter if shuffles else None, labels, params.get("groups"))
