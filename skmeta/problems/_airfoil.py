"""The airfoil of Mirjalili (2016): a B-spline section whose drag comes from NeuralFoil."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline
from scipy.optimize import NonlinearConstraint

from .._checks import Array, import_extra
from ._catalog import check_dim
from ._problem import OnRows, Problem

REYNOLDS, ANGLE = 1e6, 2.0
_THICKNESS = 0.10, 0.20
_STATIONS = np.linspace(0.01, 0.99, 50)
# Room for structure: a wedge toward the trailing edge, and a blunt enough nose.
_LEAST_THICKNESS = np.minimum(0.08 * (1 - _STATIONS), 0.2 * np.sqrt(_STATIONS))
_LEAST_CONFIDENCE = 0.9

# The x, then the y, of the trailing edge, three upper and three lower control points.
_BOUNDS = [
    *[(0.9, 1.0), (0.55, 0.85), (0.2, 0.5), (0.0, 0.1), (0.0, 0.1), (0.2, 0.5), (0.55, 0.85)],
    *[
        (-0.02, 0.02),
        (0.0, 0.16),
        (0.02, 0.2),
        (0.01, 0.12),
        (-0.12, -0.01),
        (-0.15, 0.0),
        (-0.12, 0.04),
    ],
]
_KNOTS = np.concatenate([[0] * 3, np.linspace(0, 1, 7), [1] * 3])
_BASIS = BSpline.design_matrix(np.linspace(0, 1, 161), _KNOTS, 3).toarray()


def _outline(x: Array) -> Array:
    """Return the section as complex numbers, turned and scaled onto the chord from 0 to 1."""
    free = x[:7] + 1j * x[7:]
    curve = _BASIS @ np.concatenate([free[:4], [0], free[4:], free[:1]])
    nose = curve[np.abs(curve - free[0]).argmax()]
    return (curve - nose) / ((free[0] - nose) or 1)


def _shape_limits(outline: Array) -> list[float]:
    nose = int(np.abs(outline).argmin())
    upper, lower = outline[nose::-1], outline[nose:]
    thickness = np.interp(_STATIONS, upper.real, upper.imag) - np.interp(
        _STATIONS, lower.real, lower.imag
    )
    doubling_back = -np.concatenate([np.diff(upper.real), np.diff(lower.real)]).min()
    return [
        _THICKNESS[0] - thickness.max(),
        thickness.max() - _THICKNESS[1],
        (_LEAST_THICKNESS - thickness).max(),  # also catches a shape that crosses itself
        doubling_back,
    ]


@functools.lru_cache(maxsize=4096)  # the objective and the constraints share one analysis
def _analyse(point: bytes) -> tuple[float, ...]:
    """Return the drag, then the constraints."""
    x = np.frombuffer(point)
    if not np.isfinite(x).all():
        return (np.nan,) * 6
    outline = _outline(x)
    limits = _shape_limits(outline)
    # NeuralFoil would give a plausible drag even for a shape turned inside out.
    if limits[2] > _LEAST_THICKNESS.min() or limits[3] > 0:
        return np.nan, *limits, _LEAST_CONFIDENCE
    coordinates = np.column_stack([outline.real, outline.imag])
    try:
        flow = import_extra("neuralfoil", "airfoil").get_aero_from_coordinates(
            coordinates, ANGLE, REYNOLDS
        )
    except (ValueError, ArithmeticError):
        return np.nan, *limits, _LEAST_CONFIDENCE
    return flow["CD"].item(), *limits, _LEAST_CONFIDENCE - flow["analysis_confidence"].item()


def _analyses(points: Array) -> Array:
    return np.reshape([_analyse(point.tobytes()) for point in points], (-1, 6))


def _drag(points: Array) -> Array:
    return _analyses(points)[:, 0]


def _limits(points: Array) -> Array:
    return _analyses(points)[:, 1:]


class _Airfoil(Problem):
    def coordinates(self, x: ArrayLike) -> Array:
        """Return the section as rows of (x, y), from the trailing edge over the top and back."""
        outline = _outline(np.asarray(x, dtype=float))
        return np.column_stack([outline.real, outline.imag])


def airfoil(dim: int | None) -> Problem:
    check_dim("airfoil", 14 if dim is None else dim, (14,))
    import_extra("neuralfoil", "airfoil")
    return _Airfoil(
        "airfoil",
        _drag,
        np.array(_BOUNDS),
        constraints=(NonlinearConstraint(OnRows(_limits), -np.inf, 0),),
        description=f"drag at Re={REYNOLDS:g} and {ANGLE:g} degrees",
    )
