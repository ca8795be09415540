"""Project points onto a box and linear constraints, by Newton's method on the dual."""

from collections.abc import Callable

import numpy as np

from .._checks import Array

_MAX_STEPS, _MAX_HALVINGS = 50, 60
# It gives a step even to a constraint whose variables are all at their bounds.
_RIDGE = 1e-9
_ROUNDING = 4e-15


def nearest(
    targets: Array,
    normals: Array,
    floors: Array,
    n_inequalities: int,
    low: Array,
    high: Array,
    is_late: Callable[[], bool] = lambda: False,
) -> tuple[Array, Array]:
    """Return the nearest points with ``normals @ x >= floors``, and each constraint's multiplier.

    Constraints after the first `n_inequalities` are equalities. Every array has a first axis
    of separate problems, and no problem's answer depends on the others.
    """
    least = np.where(np.arange(floors.shape[1]) < n_inequalities, 0, -np.inf)

    def at(pulls: Array) -> tuple[Array, Array, Array]:
        x = np.minimum(np.maximum(targets + np.einsum("im,imn->in", pulls, normals), low), high)
        misses = floors - np.einsum("imn,in->im", normals, x)
        return x, misses, ((x - targets) ** 2).sum(axis=1) / 2 + (pulls * misses).sum(axis=1)

    pulls, going = np.zeros(floors.shape), np.ones(len(floors), dtype=bool)
    x, misses, dual = at(pulls)
    for _ in range(_MAX_STEPS):
        active = (pulls > least) | (misses > 0)
        going &= (np.abs(misses * active) > _ROUNDING * np.abs(floors)).any(axis=1)
        if not going.any() or is_late():
            break
        rows = normals * active[:, :, None] * ((x > low) & (x < high))[:, None]
        curvature = rows @ rows.transpose(0, 2, 1) + _RIDGE * np.eye(len(least))
        steps = np.linalg.solve(curvature, (misses * active * going[:, None])[..., None])[..., 0]
        for _ in range(_MAX_HALVINGS):
            tried = np.maximum(pulls + steps, least)
            found, misses, higher = at(tried)
            overshot = higher < dual - _ROUNDING * np.abs(dual)
            if not overshot.any():
                break
            steps[overshot] /= 2
        going &= higher > dual + _ROUNDING * np.abs(dual)
        pulls, x, dual = tried, found, higher
    return x, pulls
