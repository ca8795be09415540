"""The three designs of Salimi (2015), Eqs. 20 to 27. Each constraint is met at or below 0."""

from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from .._checks import Array
from ._catalog import check_dim
from ._problem import OnRows, Problem, RowFunction

_PLATE = 0.0625


def _columns(points: Array) -> Array:
    # On strided columns, NumPy 1.26 rounds powers differently from one run to the next.
    return points.T.copy()


def _spring_weight(points: Array) -> Array:
    wire, coil, turns = _columns(points)
    return (turns + 2) * wire**2 * coil


def _spring_limits(points: Array) -> Array:
    wire, coil, turns = _columns(points)
    with np.errstate(divide="ignore"):
        shear = coil * (4 * coil - wire) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return np.column_stack([1 - deflection, shear - 1, 1 - surge, (wire + coil) / 1.5 - 1])


def _vessel_cost(points: Array) -> Array:
    shell, head, radius, length = _columns(points * [_PLATE, _PLATE, 1, 1])
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def _vessel_limits(points: Array) -> Array:
    shell, head, radius, length = _columns(points * [_PLATE, _PLATE, 1, 1])
    volume = np.pi * radius**2 * length + 4 / 3 * np.pi * radius**3
    return np.column_stack(
        [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]
    )


def _beam_cost(points: Array) -> Array:
    weld, length, depth, width = _columns(points)
    return 1.10471 * weld**2 * length + 0.04811 * depth * width * (14 + length)


def _beam_limits(points: Array) -> Array:
    weld, length, depth, width = _columns(points)
    arm = np.hypot(length, weld + depth) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 6 + (weld + depth) ** 2 / 2)
    direct, torsion = 6000 / (np.sqrt(2) * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / arm + torsion**2)
    buckling = 4.013 * 30e6 / 14**2 * depth * width**3 / 6 * (1 - depth * np.sqrt(30 / 48) / 28)
    return np.column_stack(
        [
            weld - width,
            65_856 / (30_000 * width * depth**3) - 0.25,
            shear - 13_600,
            504_000 / (width * depth**2) - 30_000,
            0.10471 * weld**2 + 0.04811 * width * depth * (14 + length) - 5,
            0.125 - weld,
            6000 - buckling,
        ]
    )


# The minima are the paper's, moved in their last digits so that rounding leaves them feasible.
DESIGNS: dict[str, tuple[str, tuple[RowFunction, RowFunction], list[Any], list[float]]] = {
    "spring": (
        "wire diameter, coil diameter, number of coils",
        (_spring_weight, _spring_limits),
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        [0.051689060916152, 0.356717735791207, 11.28896598660378],
    ),
    "pressure_vessel": (
        "shell and head thickness in steps of 0.0625, radius, length",
        (_vessel_cost, _vessel_limits),
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        [13, 7, 42.0984455958549, 176.63659584244],
    ),
    "welded_beam": (
        "weld width, weld length, beam depth, beam width",
        (_beam_cost, _beam_limits),
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        [0.20572963978608, 3.47048866562805, 9.03662391035765, 0.20572963978609],
    ),
}


def design(name: str, dim: int | None) -> Problem:
    description, (cost, limits), bounds, x_min = DESIGNS[name]
    check_dim(name, len(bounds) if dim is None else dim, (len(bounds),))
    return Problem(
        name,
        cost,
        np.array(bounds),
        f_min=float(cost(np.array([x_min]))[0]),
        x_min=np.array(x_min),
        constraints=(NonlinearConstraint(OnRows(limits), -np.inf, 0),),
        integrality=np.arange(4) < 2 if name == "pressure_vessel" else None,
        description=description,
    )
