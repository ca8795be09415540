"""Check that what a curve was scored on is what the fitted model really gives."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.utils import _safe_indexing as take  # public, despite its name
from sklearn.utils import indexable

from ..._checks import to_numpy
from .._sklearn import count_rows

# So few rows cost next to nothing, and can be compared after every fit.
_COMPARED_ROWS = 200
# Some learners compute in single precision.
_TOLERANCE = 1e-6


def differing_method(stand_in: Any, model: Any, X: Any, methods: Iterable[str]) -> str | None:
    """Return one of the methods that gives other values for the stand-in than for the model."""
    n_rows = min(count_rows(X), _COMPARED_ROWS)
    sample = take(indexable(X)[0], np.arange(n_rows))
    for method in methods:
        assumed = to_numpy(getattr(stand_in, method)(X))[:n_rows].reshape(n_rows, -1)
        real = to_numpy(getattr(model, method)(sample)).reshape(n_rows, -1)
        if method == "decision_function":  # large margins cannot be recovered from probabilities
            assumed, real = expit(assumed), expit(real)
        if not are_alike(assumed, real):
            return method
    return None


def are_alike(first: Any, second: Any) -> bool:
    """Compare labels exactly, and floats to within rounding."""
    if first.shape != second.shape:
        return False
    if first.dtype.kind != "f" or second.dtype.kind != "f":
        return bool((first == second).all())
    scale = np.abs(second[np.isfinite(second)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=_TOLERANCE * scale, equal_nan=True)


def scores_agree(assumed: Any, real: Any) -> bool:
    """Both are numbers, or dicts of them: by metric, by length or both."""
    if isinstance(assumed, dict):
        return all(scores_agree(assumed[key], real[key]) for key in assumed if key in real)
    return bool(np.isclose(assumed, real, _TOLERANCE, _TOLERANCE / 10, equal_nan=True))
