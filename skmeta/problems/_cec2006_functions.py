"""The formulas of Liang and others (2006), with their numbering from 1.

Each takes a row per variable, and returns the objective, the inequalities (met at or below 0) and
the equalities.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy import cos, log, sin

from .._checks import Array

Terms: TypeAlias = tuple[Array, list[Any], list[Any]]


def g01(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x
    return (
        5 * (x[:4] - x[:4] ** 2).sum(axis=0) - x[4:].sum(axis=0),
        [
            2 * x1 + 2 * x2 + x10 + x11 - 10,
            2 * x1 + 2 * x3 + x10 + x12 - 10,
            2 * x2 + 2 * x3 + x11 + x12 - 10,
            *(x[9:12] - 8 * x[:3]),
            x10 - 2 * x4 - x5,
            x11 - 2 * x6 - x7,
            x12 - 2 * x8 - x9,
        ],
        [],
    )


def g02(x: Array) -> Terms:
    squares = cos(x) ** 2
    bumps = (squares**2).sum(axis=0) - 2 * squares.prod(axis=0)
    radius = np.sqrt((np.arange(1, 21)[:, None] * x**2).sum(axis=0))
    return -np.abs(bumps / radius), [0.75 - x.prod(axis=0), x.sum(axis=0) - 150], []


def g03(x: Array) -> Terms:
    return -1e5 * x.prod(axis=0), [], [(x**2).sum(axis=0) - 1]


def g04(x: Array) -> Terms:
    x1, x2, x3, x4, x5 = x
    u = 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4 - 0.0022053 * x3 * x5
    v = 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2 + 0.0021813 * x3**2
    w = 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3 + 0.0019085 * x3 * x4
    f = 5.3578547 * x3**2 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141
    return f, [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w], []


def g05(x: Array) -> Terms:
    x1, x2, x3, x4 = x
    return (
        3 * x1 + 1e-6 * x1**3 + 2 * x2 + 2e-6 / 3 * x2**3,
        [x3 - x4 - 0.55, x4 - x3 - 0.55],
        [
            1000 * (sin(-x3 - 0.25) + sin(-x4 - 0.25)) + 894.8 - x1,
            1000 * (sin(x3 - 0.25) + sin(x3 - x4 - 0.25)) + 894.8 - x2,
            1000 * (sin(x4 - 0.25) + sin(x4 - x3 - 0.25)) + 1294.8,
        ],
    )


def g06(x: Array) -> Terms:
    x1, x2 = x
    circles = [100 - (x1 - 5) ** 2 - (x2 - 5) ** 2, (x1 - 6) ** 2 + (x2 - 5) ** 2 - 82.81]
    return (x1 - 10) ** 3 + (x2 - 20) ** 3, circles, []


def g07(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    weights, centres = np.array([[1, 4, 1, 2, 5, 7, 2, 1], [10, 5, 3, 1, 0, 11, 10, 7]])[..., None]
    squares = (weights * (x[2:] - centres) ** 2).sum(axis=0)
    return (
        x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + squares + 45,
        [
            4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
            10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
            2 * x2 - 8 * x1 + 5 * x9 - 2 * x10 - 12,
            3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
            5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
            x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
            0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
            6 * x2 - 3 * x1 + 12 * (x9 - 8) ** 2 - 7 * x10,
        ],
        [],
    )


def g08(x: Array) -> Terms:
    x1, x2 = x
    f = -(sin(2 * np.pi * x1) ** 3) * sin(2 * np.pi * x2) / (x1**3 * (x1 + x2))
    return f, [x1**2 - x2 + 1, 1 - x1 + (x2 - 4) ** 2], []


def g09(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7 = x
    f = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    return (
        f + 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7,
        [
            2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
            7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
            23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
            4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
        ],
        [],
    )


def g10(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    return (
        x1 + x2 + x3,
        [
            0.0025 * (x4 + x6) - 1,
            0.0025 * (x5 + x7 - x4) - 1,
            0.01 * (x8 - x5) - 1,
            x1 * (100 - x6) + 833.33252 * x4 - 83333.333,
            x2 * (x4 - x7) + 1250 * (x5 - x4),
            x3 * (x5 - x8) + 2500 * (500 - x5),
        ],
        [],
    )


def g11(x: Array) -> Terms:
    x1, x2 = x
    return x1**2 + (x2 - 1) ** 2, [], [x2 - x1**2]


def g12(x: Array) -> Terms:
    """A point must be in one of 729 balls. The nearest is found by rounding."""
    to_ball = ((x - np.clip(np.rint(x), 1, 9)) ** 2).sum(axis=0)
    return ((x - 5) ** 2).sum(axis=0) / 100 - 1, [to_ball - 0.0625], []


def g13(x: Array) -> Terms:
    x1, x2, x3, x4, x5 = x
    balances = [(x**2).sum(axis=0) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1]
    return np.exp(x.prod(axis=0)), [], balances


_ENERGIES = [6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]


def g14(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    mixing = log(np.where(x > 0, x / x.sum(axis=0), 1))
    return (
        (x * (mixing - np.c_[_ENERGIES])).sum(axis=0),
        [],
        [
            x1 + 2 * x2 + 2 * x3 + x6 + x10 - 2,
            x4 + 2 * x5 + x6 + x7 - 1,
            x3 + x7 + x8 + 2 * x9 + x10 - 1,
        ],
    )


def g15(x: Array) -> Terms:
    x1, x2, x3 = x
    f = 1000 - x1**2 - 2 * x2**2 - x3**2 - x1 * x2 - x1 * x3
    return f, [], [(x**2).sum(axis=0) - 25, 8 * x1 + 14 * x2 + 7 * x3 - 56]


# The ranges of g16's y1 to y17.
_Y_RANGES = [
    *[(213.1, 405.23), (17.505, 1053.6667), (11.275, 35.03), (214.228, 665.585), (7.458, 584.463)],
    *[(0.961, 265.916), (1.612, 7.046), (0.146, 0.222), (107.99, 273.366), (922.693, 1286.105)],
    *[(926.832, 1444.046), (18.766, 537.141), (1072.163, 3247.039), (8961.448, 26844.086)],
    *[(0.063, 0.386), (71084.33, 140000), (2802713, 12146108)],
]


def g16(x: Array) -> Terms:
    x1, x2, x3, x4, x5 = x
    y1, y2 = x2 + x3 + 41.6, 12.5 / (0.024 * x4 - 4.62) + 12
    y3 = x1 * (0.0003535 * x1 + 0.5311 + 0.08705 * y2) / (0.052 * x1 + 78 + 0.002377 * y2 * x1)
    y4 = 19 * y3
    c4 = 0.04782 * (x1 - y3) + 0.1956 * (x1 - y3) ** 2 / x2 + 0.6376 * y4 + 1.594 * y3
    y5 = (x1 - y3 - y4) * (0.95 - c4 / (100 * x2))
    y6, c8 = x1 - y5 - y4 - y3, 0.995 * (y5 + y4)
    y7, y8 = c8 / y1, c8 / 3798
    y9 = 96.82 / (y7 - 0.0663 * y7 / y8 - 0.3153) + 0.321 * y1
    y10, y11 = 1.29 * y5 + 1.258 * y4 + 2.29 * y3 + 1.71 * y6, 1.71 * x1 - 0.452 * y4 + 0.58 * y3
    c12 = 0.995 * y10 + 1998
    y12, y13 = 12.3 / 752.3 * x1 + 1.75 * y2 * 0.995 * x1 / c12, c12 - 1.75 * y2
    y14 = 3623 + 64.4 * x2 + 58.4 * x3 + 146312 / (y9 + x5)
    y15 = y13 / (0.995 * y10 + 60.8 * x2 + 48 * x4 - 0.1121 * y14 - 5095)
    y16 = 148000 - 331000 * y15 + 40 * y13 - 61 * y15 * y13
    y17 = 14130000 - 1328 * y10 - 531 * y11 + (2324 * y10 - 28740000 * y2) / c12
    f = 0.000117 * y14 + 0.1365 + 0.00002358 * y13 + 0.000001502 * y16 + 0.0321 * y12
    f += 0.004324 * y5 + 0.0001 * (y13 / y15 - y13 / 0.52) / (1.104 - 0.72 * y15)
    limits = [0.28 / 0.72 * y5 - y4, x3 - 1.5 * x2, 3496 * y2 / c12 - 21]
    limits.append(110.6 + y1 - 62212 / (y9 + x5))
    ys = y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14, y15, y16, y17
    for y, (low, high) in zip(ys, _Y_RANGES, strict=True):
        limits += [low - y, y - high]
    return f + 37.48 * y2 / c12 - 0.0000005843 * y17, limits, []


def g17(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6 = x
    mutual, own3, own4 = np.array([x3 * x4, 0.90798 * x3**2, 0.90798 * x4**2]) / 131.078
    return (
        (30 + (x1 >= 300)) * x1 + (28 + (x2 >= 100) + (x2 >= 200)) * x2,
        [],
        [
            300 - x1 - mutual * cos(1.48477 - x6) + own3 * cos(1.47588),
            -x2 - mutual * cos(1.48477 + x6) + own4 * cos(1.47588),
            -x5 - mutual * sin(1.48477 + x6) + own4 * sin(1.47588),
            200 - mutual * sin(1.48477 - x6) + own3 * sin(1.47588),
        ],
    )


def g18(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    diagonals = [(x3, x4), (x9, 0), (x5, x6), (x1, x2 - x9), (x1 - x5, x2 - x6), (x1 - x7, x2 - x8)]
    diagonals += [(x3 - x5, x4 - x6), (x3 - x7, x4 - x8), (x7, x8 - x9)]
    areas = [x2 * x3 - x1 * x4, -x3 * x9, x5 * x9, x6 * x7 - x5 * x8]
    return 0.5 * np.sum(areas, axis=0), [a**2 + b**2 - 1 for a, b in diagonals] + areas, []


_A19: Any = [
    [-16, 0, -3.5, 0, 0, 2, -1, -1, 1, 1],
    [2, -2, 0, -2, -9, 0, -1, -2, 2, 1],
    [0, 0, 2, 0, -2, -4, -1, -3, 3, 1],
    [1, 0.4, 0, -4, 1, 0, -1, -2, 4, 1],
    [0, 2, 0, -1, -2.8, 0, -1, -1, 5, 1],
]
_B19 = [-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1]
_C19 = [
    [30, -20, -10, 32, -10],
    [-20, 39, -6, -31, 32],
    [-10, -6, 10, -6, -10],
    [32, -31, -6, 39, -20],
    [-10, 32, -10, -20, 30],
]
_D19, _E19 = np.c_[[4, 8, 10, 6, 2]], np.c_[[-15, -27, -36, -18, -12]]


def g19(x: Array) -> Terms:
    u, v = x[:10], x[10:]
    coupled = np.einsum("ij,jk->ik", _C19, v)
    f = (v * coupled + 2 * _D19 * v**3).sum(axis=0) - (np.c_[_B19] * u).sum(axis=0)
    return f, [*(np.einsum("ij,jk->ik", _A19, u) - 2 * coupled - 3 * _D19 * v**2 - _E19)], []


_A20, _B20, _C20, _D20 = np.array(
    [
        [0.0693, 0.0577, 0.05, 0.2, 0.26, 0.55, 0.06, 0.1, 0.12, 0.18, 0.1, 0.09],
        [44.094, 58.12, 58.12, 137.4, 120.9, 170.9, 62.501, 84.94, 133.425, 82.507, 46.07, 60.097],
        [123.7, 31.7, 45.7, 14.7, 84.7, 27.7, 49.7, 7.1, 2.1, 17.7, 0.85, 0.64],
        [31.244, 36.12, 34.784, 92.7, 82.7, 91.6, 56.708, 82.7, 80.8, 64.517, 49.4, 49.1],
    ]
)[..., None]
_E20 = np.c_[[0.1, 0.3, 0.4, 0.3, 0.6, 0.3]]


def g20(x: Array) -> Terms:
    both, total = x[:12] + x[12:], x.sum(axis=0)
    liquid, gas = x[:12] / _B20, x[12:] / _B20
    balances = gas / gas.sum(axis=0) - _C20 * liquid / (40 * liquid.sum(axis=0))
    volume = (x[:12] / _D20 + 0.7302 * 530 * 14.7 / 40 * gas).sum(axis=0)
    limits = both[[0, 1, 2, 6, 7, 8]] / (total + _E20)
    return (_A20 * both).sum(axis=0), [*limits], [*balances, total - 1, volume - 1.671]


def g21(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        x1,
        [35 * (x2**0.6 + x3**0.6) - x1],
        [
            (300 - x4) * (25 * (x5 - x6) - x3),
            100 * x2 + 155.365 * x4 + 2500 * x7 - x2 * x4 - 25 * x4 * x7 - 15536.5,
            log(900 - x4) - x5,
            log(x4 + 300) - x6,
            log(700 - 2 * x4) - x7,
        ],
    )


def g22(x: Array) -> Terms:
    x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20, x21, x22 = x[4:]
    return (
        x[0],
        [(x[1:4] ** 0.6).sum(axis=0) - x[0]],
        [
            x5 - 1e5 * x8 + 1e7,
            x6 + 1e5 * (x8 - x9),
            x7 + 1e5 * x9 - 5e7,
            *(x[4:7] + 1e5 * x[9:12] - np.c_[[3.3e7, 4.4e7, 6.6e7]]),
            *(x[4:7] - np.c_[[120, 80, 40]] * x[1:4] * x[12:15]),
            x8 - x11 + x16,
            x9 - x12 + x17,
            *(log([x10 - 100, 300 - x8, x16, 400 - x9, x17]) - x[17:]),
            x13 * (x18 - x19) - x8 - x10 + 400,
            x14 * (x20 - x21) + x8 - x9 - x11 + 400,
            x15 * (x22 - 4.60517) + x9 - x12 + 100,
        ],
    )


def g23(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x
    return (
        6 * x1 + 16 * x2 + 10 * (x6 + x7) - 9 * x5 - 15 * x8,
        [x9 * x3 + 0.02 * x6 - 0.025 * x5, x9 * x4 + 0.02 * x7 - 0.015 * x8],
        [x1 + x2 - x3 - x4, 0.03 * x1 + 0.01 * x2 - x9 * (x3 + x4), x3 + x6 - x5, x4 + x7 - x8],
    )


def g24(x: Array) -> Terms:
    x1, x2 = x
    return -x1 - x2, [x2 - 2 * (x1 * (x1 - 2)) ** 2 - 2, x2 - 4 * ((x1 - 1) * (x1 - 3)) ** 2], []
