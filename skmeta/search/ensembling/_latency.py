"""Estimate how long an ensemble takes to predict."""

import copy
import time
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing as take  # public, despite its name

from ..._checks import Array

_MANY_ROWS, _SOME_ROWS = 1_000, 200
# Timing must not make the search late. Beyond these seconds, a time is extrapolated.
_MOST_SECONDS = 0.05


def seconds_to_predict(ensemble: Any, X: Any, rows: Array) -> tuple[float, float]:
    """Return the seconds for one row and for 1,000, from the time of each member's first model."""
    part = copy.copy(ensemble)
    part.estimators_ = [models[:1] for models in ensemble.estimators_]
    part._index_steps()
    scale = sum(map(len, ensemble.estimators_)) / len(ensemble.estimators_)

    def seconds(n_rows: int) -> float:
        sample = take(X, np.resize(rows, n_rows))
        started = time.perf_counter()
        part.predict(sample)
        return time.perf_counter() - started

    for_some, for_one = seconds(_SOME_ROWS), seconds(1)  # in this order, as a first call is slow
    for_many = for_some + max(for_some - for_one, 0) * (_MANY_ROWS / _SOME_ROWS - 1)
    # Where overhead dominates, the extrapolation is mostly noise, and more rows cost little.
    if for_many < _MOST_SECONDS or for_some < 2 * for_one:
        for_many = seconds(_MANY_ROWS)
    return scale * for_one, scale * for_many
