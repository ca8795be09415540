"""Functions of any number of variables. Each takes one point per row.

Definitions follow Yao, Liu and Lin (1999) and Jamil and Yang (2013), as the papers cite them.
"""

import numpy as np
from numpy import abs, cos, exp, pi, sin, sqrt

from .._checks import Array

SCHWEFEL_DEPTH = 418.9828872724338


def _index(x: Array) -> Array:
    return np.arange(1.0, x.shape[1] + 1)


def sphere(x: Array) -> Array:
    return np.einsum("ij,ij->i", x, x)


def sum_squares(x: Array) -> Array:
    return (_index(x) * x**2).sum(axis=1)


def rotated_hyper_ellipsoid(x: Array) -> Array:
    return sum_squares(x[:, ::-1])


def elliptic(x: Array) -> Array:
    return (1e6 ** np.linspace(0, 1, x.shape[1]) * x**2).sum(axis=1)


def bent_cigar(x: Array) -> Array:
    return x[:, 0] ** 2 + 1e6 * sphere(x[:, 1:])


def chung_reynolds(x: Array) -> Array:
    return sphere(x) ** 2


def schwefel_1_2(x: Array) -> Array:
    return sphere(x.cumsum(axis=1))


def schwefel_2_21(x: Array) -> Array:
    return abs(x).max(axis=1)


def schwefel_2_22(x: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):  # the product, in hundreds of dimensions
        return abs(x).sum(axis=1) + np.where(x.all(axis=1), abs(x).prod(axis=1), 0)


def schwefel_2_26(x: Array) -> Array:
    return -(x * sin(sqrt(abs(x)))).sum(axis=1)


def schwefel(x: Array) -> Array:
    return SCHWEFEL_DEPTH * x.shape[1] + schwefel_2_26(x)


def rosenbrock(x: Array) -> Array:
    return 100 * sphere(x[:, 1:] - x[:, :-1] ** 2) + sphere(x[:, :-1] - 1)


def leon(x: Array) -> Array:
    return 100 * sphere(x[:, 1:] - x[:, :-1] ** 2 * x[:, :-1]) + sphere(x[:, :-1] - 1)


def step(x: Array) -> Array:
    return sphere(np.floor(x + 0.5))


def quartic(x: Array) -> Array:
    return sum_squares(x**2)


def noisy_quartic(x: Array) -> Array:
    """The noise is a hash of the point, so that a run repeats in any number of workers."""
    bits = (x + 0.0).view(np.uint64) * (2 * np.arange(x.shape[1], dtype=np.uint64) + np.uint64(1))
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return quartic(x) + (bits.sum(axis=1) >> np.uint64(11)) / 2.0**53


def sum_of_different_powers(x: Array) -> Array:
    return (abs(x) ** (_index(x) + 1)).sum(axis=1)


def rastrigin(x: Array) -> Array:
    return (x**2 - 10 * cos(2 * pi * x) + 10).sum(axis=1)


def noncontinuous_rastrigin(x: Array) -> Array:
    return rastrigin(np.where(abs(x) < 0.5, x, np.floor(2 * abs(x) + 0.5) / 2))


def ackley(x: Array) -> Array:
    funnel = 20 - 20 * exp(-0.2 * sqrt(sphere(x) / x.shape[1]))
    return funnel + (np.e - exp(cos(2 * pi * x).mean(axis=1)))


def griewank(x: Array) -> Array:
    return sphere(x) / 4000 - cos(x / sqrt(_index(x))).prod(axis=1) + 1


def weierstrass(x: Array) -> Array:
    # Cubing a unit complex number triples its angle, far faster than 21 cosines would.
    turn, total = exp(2j * pi * x), np.zeros_like(x)
    for k in range(21):
        total += 0.5**k * (1 - turn.real / abs(turn) if k > 8 else 1 - turn.real)
        turn = turn * turn * turn
    return total.sum(axis=1)


def _wall(x: Array, edge: float) -> Array:
    return 100 * sphere(np.maximum(abs(x) - edge, 0) ** 2)


def penalized_1(x: Array) -> Array:
    y = 1 + (x + 1) / 4
    waves = 10 * sin(pi * y) ** 2
    chain = ((y[:, :-1] - 1) ** 2 * (1 + waves[:, 1:])).sum(axis=1)
    return pi / x.shape[1] * (waves[:, 0] + chain + (y[:, -1] - 1) ** 2) + _wall(x, 10)


def levy_13(x: Array, first_frequency: int = 3) -> Array:
    waves = sin(3 * pi * x) ** 2
    chain = ((x[:, :-1] - 1) ** 2 * (1 + waves[:, 1:])).sum(axis=1)
    first = sin(first_frequency * pi * x[:, 0]) ** 2
    return first + chain + (x[:, -1] - 1) ** 2 * (1 + sin(2 * pi * x[:, -1]) ** 2)


def penalized_2(x: Array) -> Array:
    return 0.1 * levy_13(x) + _wall(x, 5)


def penalized_2_yazdani(x: Array) -> Array:
    """As in Table 2 of the FSSA paper, whose first term has pi where Yao's has 3 pi."""
    return 0.1 * levy_13(x, first_frequency=1) + _wall(x, 5)


def levy(x: Array) -> Array:
    w = 1 + (x - 1) / 4
    chain = ((w[:, :-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:, :-1] + 1) ** 2)).sum(axis=1)
    return sin(pi * w[:, 0]) ** 2 + chain + (w[:, -1] - 1) ** 2 * (1 + sin(2 * pi * w[:, -1]) ** 2)


def zakharov(x: Array) -> Array:
    ramp = (0.5 * _index(x) * x).sum(axis=1)
    return sphere(x) + ramp**2 + ramp**4


def trid(x: Array) -> Array:
    return sphere(x - 1) - (x[:, 1:] * x[:, :-1]).sum(axis=1)


def alpine_1(x: Array) -> Array:
    return abs(x * sin(x) + 0.1 * x).sum(axis=1)


def exponential(x: Array) -> Array:
    return -exp(-0.5 * sphere(x))


def schaffer_2(x: Array) -> Array:
    a, b = x[:, :-1] ** 2, x[:, 1:] ** 2
    return (0.5 + (sin(a - b) ** 2 - 0.5) / (1 + 0.001 * (a + b)) ** 2).sum(axis=1)


def perm(x: Array) -> Array:
    j = _index(x)
    return sphere(((j ** j[:, None] + 0.5) * ((x / j)[:, None, :] ** j[:, None] - 1)).sum(axis=2))


def michalewicz_terms(x: Array) -> Array:
    return -sin(x) * (sin(_index(x) * x**2 / pi) ** 2) ** 10


def michalewicz(x: Array) -> Array:
    return michalewicz_terms(x).sum(axis=1)


def xin_she_yang_2(x: Array) -> Array:
    with np.errstate(over="ignore"):
        return abs(x).sum(axis=1) * exp(-sin(x**2).sum(axis=1))


def xin_she_yang_3(x: Array) -> Array:
    return exp(-(((x / 15) ** 2) ** 5).sum(axis=1)) - 2 * exp(-sphere(x)) * (cos(x) ** 2).prod(
        axis=1
    )


def xin_she_yang_4(x: Array) -> Array:
    return (sphere(sin(x)) - exp(-sphere(x))) * exp(-sphere(sin(sqrt(abs(x)))))


def drop_wave(x: Array) -> Array:
    return -(1 + cos(12 * sqrt(sphere(x)))) / (0.5 * sphere(x) + 2)


def rana(x: Array) -> Array:
    a, b = x[:, :-1], x[:, 1:] + 1
    plus, minus = sqrt(abs(b + a)), sqrt(abs(b - a))
    return (a * sin(minus) * cos(plus) + b * cos(minus) * sin(plus)).sum(axis=1)


def styblinski_tang(x: Array) -> Array:
    return 0.5 * (x**2 * (x**2 - 16) + 5 * x).sum(axis=1)


def salomon(x: Array) -> Array:
    radius = sqrt(sphere(x))
    return 1 - cos(2 * pi * radius) + 0.1 * radius


def brown(x: Array) -> Array:
    a, b = x[:, :-1] ** 2, x[:, 1:] ** 2
    return (a ** (b + 1) + b ** (a + 1)).sum(axis=1)


def dixon_price(x: Array) -> Array:
    return (x[:, 0] - 1) ** 2 + (_index(x)[1:] * (2 * x[:, 1:] ** 2 - x[:, :-1]) ** 2).sum(axis=1)


def giunta(x: Array) -> Array:
    angle = 1 - 16 / 15 * x
    return 0.6 + (sin(angle) ** 2 - sin(4 * angle) / 50 - sin(angle)).sum(axis=1)


def egg_crate(x: Array) -> Array:
    return sphere(x) + 25 * sphere(sin(x))


def sargan(x: Array) -> Array:
    return x.shape[1] * (0.6 * sphere(x) + 0.4 * x.sum(axis=1) ** 2)


def powell(x: Array) -> Array:
    """Variables past the last whole group of four have no effect."""
    a, b, c, d = (x[:, first : x.shape[1] // 4 * 4 : 4] for first in range(4))
    return (
        sphere(a + 10 * b)
        + 5 * sphere(c - d)
        + sphere((b - 2 * c) ** 2)
        + 10 * sphere((a - d) ** 2)
    )
