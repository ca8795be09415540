"""Functions of a fixed number of variables. Each takes one point per row.

Definitions and constants follow Yao, Liu and Lin (1999) and Jamil and Yang (2013).
"""

import numpy as np
from numpy import abs, cos, exp, hypot, pi, sin, sqrt

from .._checks import Array

_HOLES = np.array([(x, y) for y in range(-32, 33, 16) for x in range(-32, 33, 16)])
_KOWALIK_A = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])
_HARTMANN = {
    3: (
        [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
        [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]],
    ),
    6: (
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ],
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ],
    ),
}
_SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
_SHEKEL_WIDTHS = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10


def foxholes(points: Array) -> Array:
    depths = np.arange(1, 26) + (((points[:, None] - _HOLES) ** 2) ** 3).sum(axis=2)
    return 1 / (1 / 500 + (1 / depths).sum(axis=1))


def kowalik(points: Array) -> Array:
    x1, x2, x3, x4 = points.T[:, :, None]
    b = _KOWALIK_B
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((_KOWALIK_A - x1 * (b**2 + b * x2) / (b**2 + b * x3 + x4)) ** 2).sum(axis=1)


def hartmann(points: Array) -> Array:
    steepness, centres = map(np.array, _HARTMANN[points.shape[1]])
    wells = exp(-(steepness * (points[:, None] - centres / 1e4) ** 2).sum(axis=2))
    return -(wells * [1, 1.2, 3, 3.2]).sum(axis=1)


def shekel(points: Array, wells: int) -> Array:
    distances = ((points[:, None] - _SHEKEL_CENTRES[:wells]) ** 2).sum(axis=2)
    return -(1 / (distances + _SHEKEL_WIDTHS[:wells])).sum(axis=1)


def six_hump_camel(points: Array) -> Array:
    x, y = points.T
    return 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def branin(points: Array) -> Array:
    x, y = points.T
    return (
        (y - 5.1 / (4 * pi**2) * x**2 + 5 / pi * x - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10
    )


def goldstein_price(points: Array) -> Array:
    x, y = points.T
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return first * second


def matyas(points: Array) -> Array:
    x, y = points.T
    return 0.26 * (x**2 + y**2) - 0.48 * x * y


def easom(points: Array) -> Array:
    return -cos(points).prod(axis=1) * exp(-((points - pi) ** 2).sum(axis=1))


def bohachevsky_1(points: Array) -> Array:
    x, y = points.T
    return x**2 + 2 * y**2 + (0.7 - (0.3 * cos(3 * pi * x) + 0.4 * cos(4 * pi * y)))


def bohachevsky_2(points: Array) -> Array:
    x, y = points.T
    return x**2 + 2 * y**2 - 0.3 * cos(3 * pi * x) * cos(4 * pi * y) + 0.3


def bohachevsky_3(points: Array) -> Array:
    x, y = points.T
    return x**2 + 2 * y**2 - 0.3 * cos(3 * pi * x + 4 * pi * y) + 0.3


def schaffer_6(points: Array) -> Array:
    radius = hypot(*points.T)
    return 0.5 + (sin(radius) ** 2 - 0.5) / (1 + 0.001 * radius**2) ** 2


def butterfly(points: Array) -> Array:
    x, y = points.T
    return (x**2 - y**2) * sin(x + y) / np.maximum(x**2 + y**2, 5e-324)


def booth(points: Array) -> Array:
    x, y = points.T
    return (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2


def beale(points: Array) -> Array:
    x, y = points.T
    return (1.5 - x + x * y) ** 2 + (2.25 - x + x * y**2) ** 2 + (2.625 - x + x * y**3) ** 2


def bukin_6(points: Array) -> Array:
    x, y = points.T
    return 100 * sqrt(abs(y - 0.01 * x**2)) + 0.01 * abs(x + 10)


def _cross(points: Array) -> Array:
    x, y = points.T
    return (abs(sin(x) * sin(y) * exp(abs(100 - hypot(x, y) / pi))) + 1) ** 0.1


def cross_in_tray(points: Array) -> Array:
    return -1e-4 * _cross(points)


def crowned_cross(points: Array) -> Array:
    return 1e-4 * _cross(points)


def cross_leg_table(points: Array) -> Array:
    return -1 / _cross(points)


def holder_table(points: Array) -> Array:
    x, y = points.T
    return -abs(sin(x) * cos(y) * exp(abs(1 - hypot(x, y) / pi)))


def pen_holder(points: Array) -> Array:
    x, y = points.T
    return -exp(-1 / abs(cos(x) * cos(y) * exp(abs(1 - hypot(x, y) / pi))))


def tube_holder(points: Array) -> Array:
    x, y = points.T
    return -4 * abs(sin(x) * cos(y) * exp(abs(cos((x**2 + y**2) / 200))))


def shubert(points: Array) -> Array:
    j = np.arange(1, 6)
    return (j * cos((j + 1) * points[:, :, None] + j)).sum(axis=2).prod(axis=1)


def eggholder(points: Array) -> Array:
    x, y = points[:, 0], points[:, 1] + 47
    return -y * sin(sqrt(abs(y + x / 2))) - x * sin(sqrt(abs(x - y)))


def damavandi(points: Array) -> Array:
    x, y = points.T
    return (1 - abs(np.sinc(x - 2) * np.sinc(y - 2)) ** 5) * (2 + (x - 7) ** 2 + 2 * (y - 7) ** 2)


def himmelblau(points: Array) -> Array:
    x, y = points.T
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def adjiman(points: Array) -> Array:
    x, y = points.T
    return cos(x) * sin(y) - x / (y**2 + 1)


def whitley(points: Array) -> Array:
    xi, xj = points[:, :, None], points[:, None, :]
    valleys = 100 * (xi**2 - xj) ** 2 + (1 - xj) ** 2
    return (valleys**2 / 4000 - cos(valleys) + 1).sum(axis=(1, 2))


def trefethen(points: Array) -> Array:
    x, y = points.T
    ripples = exp(sin(50 * x)) + sin(60 * exp(y)) + sin(70 * sin(x)) + sin(sin(80 * y))
    return ripples - sin(10 * (x + y)) + (x**2 + y**2) / 4
