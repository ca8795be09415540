"""The 24 constrained problems of CEC2006, with their bounds and best known values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from .._checks import Array
from . import _cec2006_functions as functions
from ._catalog import check_dim
from ._problem import OnRows, Problem

_G22_BOUNDS: list[Any] = [(0, 2e4), *[(0, 1e6)] * 3, *[(0, 4e7)] * 3, (100, 299.99), (100, 399.99)]
_G22_BOUNDS += [(100.01, 300), (100, 400), (100, 600), *[(0, 500)] * 3, (0.01, 300), (0.01, 400)]
# The report's values let an equality miss by 1e-4. These are the least with equalities met.
TABLE: dict[str, tuple[list[Any], float | None]] = {
    "g01": ([(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0),
    "g02": ([(0, 10)] * 20, -0.8036191041),
    "g03": ([(0, 1)] * 10, -1.0),
    "g04": ([(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.5386717833),
    "g05": ([(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 5126.4981096),
    "g06": ([(13, 100), (0, 100)], -6961.8138755801),
    "g07": ([(-10, 10)] * 10, 24.3062090682),
    "g08": ([(0, 10)] * 2, -0.0958250414),
    "g09": ([(-10, 10)] * 7, 680.6300573744),
    "g10": ([(100, 1e4), (1e3, 1e4), (1e3, 1e4)] + [(10, 1e3)] * 5, 7049.2480205287),
    "g11": ([(-1, 1)] * 2, 0.75),
    "g12": ([(0, 10)] * 3, -1.0),
    "g13": ([(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, 0.0539498478),
    "g14": ([(0, 10)] * 10, -47.7610908594),
    "g15": ([(0, 10)] * 3, 961.7151721),
    "g16": (
        [(704.4148, 906.3855), (68.6, 288.88), (0, 134.75), (193, 287.0966), (25, 84.1988)],
        -1.9051552585,
    ),
    "g17": ([(0, 400), (0, 1e3), (340, 420), (340, 420), (-1e3, 1e3), (0, 0.5236)], 8853.53989),
    "g18": ([(-10, 10)] * 8 + [(0, 20)], -0.8660254038),
    "g19": ([(0, 10)] * 15, 32.6555929502),
    "g20": ([(0, 10)] * 24, None),
    "g21": (
        [(0, 1e3), (0, 40), (0, 40), (100, 300), (6.3, 6.7), (5.9, 6.4), (4.5, 6.25)],
        193.7869252624,
    ),
    "g22": (_G22_BOUNDS + [(-4.7, 6.25)] * 5, 236.3703133),
    "g23": (
        [(0, top) for top in (300, 300, 100, 200, 100, 300, 100, 200)] + [(0.01, 0.03)],
        -400.0,
    ),
    "g24": ([(0, 3), (0, 4)], -5.5080132716),
}


def _terms(label: str, points: Array) -> functions.Terms:
    # On strided columns, NumPy 1.26 rounds powers differently from one run to the next.
    with np.errstate(divide="ignore", invalid="ignore"):
        return getattr(functions, label)(points.T.copy())


@dataclass(frozen=True)
class _Objective:
    label: str

    def __call__(self, points: Array) -> Array:
        return _terms(self.label, points)[0]


@dataclass(frozen=True)
class _Limits:
    label: str

    def __call__(self, points: Array) -> Array:
        _, inequalities, equalities = _terms(self.label, points)
        return np.array(inequalities + equalities).T


def cec2006(label: str, dim: int | None) -> Problem:
    bounds, f_min = TABLE[label]
    check_dim(f"cec2006/{label}", len(bounds) if dim is None else dim, (len(bounds),))
    _, inequalities, equalities = _terms(label, np.mean([bounds], axis=2))
    floors = [-np.inf] * len(inequalities) + [0.0] * len(equalities)
    return Problem(
        label,
        _Objective(label),
        np.array(bounds),
        f_min=f_min,
        constraints=(NonlinearConstraint(OnRows(_Limits(label)), floors, 0),),
        threshold=None if f_min is None else f_min + 1e-4,
        description=f"{len(inequalities)} inequalities and {len(equalities)} equalities",
    )
