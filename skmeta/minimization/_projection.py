"""Move points onto the equality constraints, which random steps would almost never meet."""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from ._constraints import EQUALITY_TOLERANCE

_MAX_STEPS = 16
_STEPS_PER_JACOBIAN = 4
_DIFFERENCE = 1e-7


def project(
    residuals: Callable[[Array], Array], points: Array, lower: Array, upper: Array, free: Array
) -> Array:
    """Take least-norm Newton steps in the `free` variables, and return each point's best."""
    width = np.where(free, upper - lower, 0)
    best, rows = points.copy(), np.arange(len(points))
    errors = residuals(points)
    least = np.abs(errors).max(axis=1)
    jacobians = np.empty((*errors.shape, len(width)))
    for step in range(_MAX_STEPS):
        size = np.abs(errors).max(axis=1)
        going = np.isfinite(size) & (size > EQUALITY_TOLERANCE / 100)
        if not going.any():
            break
        rows, points, errors, jacobians = (
            rows[going],
            points[going],
            errors[going],
            jacobians[going],
        )
        if step % _STEPS_PER_JACOBIAN == 0:
            jacobians = _differences(residuals, points, errors, width, upper)
        moves = _newton(jacobians, errors)
        blocked = ((points <= lower) & (moves < 0)) | ((points >= upper) & (moves > 0))
        if blocked.any():
            moves = _newton(jacobians * ~blocked[:, None, :], errors)
        moved = np.clip(points + moves * width, lower, upper)
        new_errors = residuals(moved)
        moves = (moved - points) / np.where(width > 0, width, 1)
        jacobians = _broyden(jacobians, moves, new_errors - errors)
        points, errors = moved, new_errors
        size = np.abs(errors).max(axis=1)
        closer = size < least[rows]
        best[rows[closer]], least[rows[closer]] = points[closer], size[closer]
    return best


def _differences(
    residuals: Callable[[Array], Array], points: Array, errors: Array, width: Array, upper: Array
) -> Array:
    jacobians = np.zeros((*errors.shape, len(width)))
    for column in width.nonzero()[0]:
        room = upper[column] - points[:, column]
        steps = np.where(room > _DIFFERENCE * width[column], _DIFFERENCE, -_DIFFERENCE)
        probes = points.copy()
        probes[:, column] += steps * width[column]
        jacobians[:, :, column] = (residuals(probes) - errors) / steps[:, None]
    return jacobians


def _newton(jacobians: Array, errors: Array) -> Array:
    jacobians = np.nan_to_num(jacobians, nan=0, posinf=0, neginf=0)
    scales = np.abs(jacobians).max(axis=2) + 1e-100  # so that no constraint drowns another
    inverses = np.linalg.pinv(jacobians / scales[:, :, None], 1e-7)
    return -np.einsum("nij,nj->ni", inverses, errors / scales)


def _broyden(jacobians: Array, moves: Array, changes: Array) -> Array:
    surprise = np.nan_to_num(
        changes - np.einsum("nij,nj->ni", jacobians, moves), posinf=0, neginf=0
    )
    lengths = (moves**2).sum(axis=1, keepdims=True) + 1e-100
    return jacobians + surprise[:, :, None] * (moves / lengths)[:, None, :]
