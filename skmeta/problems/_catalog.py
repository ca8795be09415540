"""Each base function with its usual domain and its minimum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._checks import Array, is_integer
from ..optimizers._bounds import MAX_DIMENSIONS
from . import _fixed as fixed
from . import _scalable as scalable
from ._problem import Problem, RowFunction


@dataclass(frozen=True)
class Base:
    """`domain` is a half-width, a (low, high) pair or one pair per variable.

    `x_min` is a number for every variable, or a tuple, which fixes the dimension. Either may
    be a function of the dimension.
    """

    function: RowFunction
    domain: Any
    x_min: Any = 0
    confined: bool = False
    dim: int = 30
    least_dim: int = 1
    most_dim: int = MAX_DIMENSIONS


class WrongDimension(ValueError):
    pass


def check_dim(name: str, dim: Any, allowed: range | tuple[int, ...]) -> int:
    if not is_integer(dim) or int(dim) not in allowed:
        listed = (
            f"{allowed[0]} to {allowed[-1]:,}"
            if isinstance(allowed, range)
            else ", ".join(map(str, allowed))
        )
        raise WrongDimension(f"{name} is not defined for dim={dim!r}. Allowed: {listed}.")
    return int(dim)


def _index(dim: int) -> Array:
    return np.arange(1.0, dim + 1)


def _michalewicz_minimum(dim: int) -> Array:
    """Each variable has its own trough, near pi/2. Zoom in on all of them together."""
    i = _index(dim)
    crests = np.pi * np.sqrt(
        (np.maximum(np.floor(i / 4 - 0.5) + np.array([[0], [1]]), 0) + 0.5) / i
    )
    best, reach = np.minimum(crests, np.pi), 0.5 / i
    for _ in range(14):
        tried = np.concatenate(
            [np.clip(best + step * reach, 0, np.pi) for step in np.linspace(-1, 1, 9)]
        )
        values = scalable.michalewicz_terms(tried).reshape(9, 2, dim)
        best = np.take_along_axis(tried.reshape(9, 2, dim), values.argmin(axis=0)[None], axis=0)[0]
        reach = reach / 4
    return best[scalable.michalewicz_terms(best).argmin(axis=0), np.arange(dim)]


_SCHWEFEL_MINIMUM = 420.968746359982

BASES = {
    "ackley": Base(scalable.ackley, 32),
    "adjiman": Base(fixed.adjiman, [(-1, 2), (-1, 1)], (2, 0.1057834668), confined=True),
    "alpine_1": Base(scalable.alpine_1, 10),
    "beale": Base(fixed.beale, 4.5, (3, 0.5)),
    "bent_cigar": Base(scalable.bent_cigar, 100),
    "bohachevsky_1": Base(fixed.bohachevsky_1, 100, (0, 0)),
    "bohachevsky_2": Base(fixed.bohachevsky_2, 100, (0, 0)),
    "bohachevsky_3": Base(fixed.bohachevsky_3, 100, (0, 0)),
    "booth": Base(fixed.booth, 10, (1, 3)),
    "branin": Base(fixed.branin, [(-5, 10), (0, 15)], (np.pi, 2.275)),
    "brown": Base(scalable.brown, (-1, 4), least_dim=2),
    "bukin_6": Base(fixed.bukin_6, 15, (-10, 1)),
    "butterfly": Base(fixed.butterfly, 10, (0, np.pi / 2)),
    "chung_reynolds": Base(scalable.chung_reynolds, 100),
    "cross_in_tray": Base(fixed.cross_in_tray, 10, (1.349406593, 1.349406618), confined=True),
    "cross_leg_table": Base(fixed.cross_leg_table, 10, (0, 0)),
    "crowned_cross": Base(fixed.crowned_cross, 10, (0, 0)),
    "damavandi": Base(fixed.damavandi, (0, 14), (2, 2)),
    "dixon_price": Base(scalable.dixon_price, 10, lambda dim: 2 ** (2 ** (1 - _index(dim)) - 1)),
    "drop_wave": Base(scalable.drop_wave, 5.12, dim=2),
    "easom": Base(fixed.easom, 100, (np.pi, np.pi)),
    "egg_crate": Base(scalable.egg_crate, 5),
    "eggholder": Base(fixed.eggholder, 512, (512, 404.2318051), confined=True),
    "elliptic": Base(scalable.elliptic, 100),
    "exponential": Base(scalable.exponential, 1),
    "foxholes": Base(fixed.foxholes, 65.536, (-31.97833835, -31.97834123)),
    "giunta": Base(scalable.giunta, 1, 0.46732002530945826, confined=True, dim=2),
    "goldstein_price": Base(fixed.goldstein_price, 2, (0, -1)),
    "griewank": Base(scalable.griewank, 600),
    "hartmann_3": Base(fixed.hartmann, (0, 1), (0.1146143724, 0.5556488491, 0.8525469534)),
    "hartmann_6": Base(
        fixed.hartmann,
        (0, 1),
        (0.2016895122, 0.1500106987, 0.4768739717, 0.2753324315, 0.3116516151, 0.6573005357),
    ),
    "himmelblau": Base(fixed.himmelblau, 6, (3, 2)),
    "holder_table": Base(fixed.holder_table, 10, (8.055023461, 9.664590018), confined=True),
    "kowalik": Base(
        fixed.kowalik, 5, (0.1928334529, 0.1908362357, 0.1231172935, 0.1357659887), confined=True
    ),
    "leon": Base(scalable.leon, 1.2, 1, dim=2, least_dim=2),
    "levy": Base(scalable.levy, 10, 1),
    "levy_13": Base(scalable.levy_13, 10, (1, 1)),
    "matyas": Base(fixed.matyas, 10, (0, 0)),
    "michalewicz": Base(
        scalable.michalewicz, (0, np.pi), _michalewicz_minimum, confined=True, dim=10
    ),
    "noisy_quartic": Base(scalable.noisy_quartic, 1.28),
    "noncontinuous_rastrigin": Base(scalable.noncontinuous_rastrigin, 5),
    "pen_holder": Base(fixed.pen_holder, 11, (9.646167712, 9.646167686), confined=True),
    "penalized_1": Base(scalable.penalized_1, 50, -1),
    "penalized_2": Base(scalable.penalized_2, 50, 1),
    "penalized_2_yazdani": Base(scalable.penalized_2_yazdani, 50, 1),
    "perm": Base(scalable.perm, lambda dim: dim, _index, dim=10, most_dim=60),
    "powell": Base(scalable.powell, (-4, 5), least_dim=4),
    "quartic": Base(scalable.quartic, 1.28),
    "rana": Base(
        scalable.rana,
        512,
        lambda dim: (-488.6325774, 512) if dim == 2 else None,
        confined=True,
        dim=2,
        least_dim=2,
    ),
    "rastrigin": Base(scalable.rastrigin, 5.12),
    "rosenbrock": Base(scalable.rosenbrock, 30, 1, least_dim=2),
    "rotated_hyper_ellipsoid": Base(scalable.rotated_hyper_ellipsoid, 65.536),
    "salomon": Base(scalable.salomon, 10),
    "sargan": Base(scalable.sargan, 100),
    "schaffer_2": Base(scalable.schaffer_2, 10, dim=2, least_dim=2),
    "schaffer_6": Base(fixed.schaffer_6, 100, (0, 0)),
    "schwefel": Base(scalable.schwefel, 500, _SCHWEFEL_MINIMUM, confined=True),
    "schwefel_1_2": Base(scalable.schwefel_1_2, 100),
    "schwefel_2_21": Base(scalable.schwefel_2_21, 100),
    "schwefel_2_22": Base(scalable.schwefel_2_22, 10),
    "schwefel_2_26": Base(scalable.schwefel_2_26, 500, _SCHWEFEL_MINIMUM, confined=True),
    "shekel_5": Base(
        partial(fixed.shekel, wells=5),
        (0, 10),
        (4.000037155, 4.000133274, 4.000037153, 4.000133275),
    ),
    "shekel_7": Base(
        partial(fixed.shekel, wells=7),
        (0, 10),
        (4.000572918, 4.000689367, 3.999489707, 3.999606157),
    ),
    "shekel_10": Base(
        partial(fixed.shekel, wells=10), (0, 10), (4.000746532, 4.000592932, 3.999663399, 3.9995098)
    ),
    "shubert": Base(fixed.shubert, 10, (-7.083506407, 4.858056877)),
    "six_hump_camel": Base(fixed.six_hump_camel, 5, (0.0898420068, -0.7126563953)),
    "sphere": Base(scalable.sphere, 100),
    "step": Base(scalable.step, 100),
    "styblinski_tang": Base(scalable.styblinski_tang, 5, -2.903534027771177),
    "sum_of_different_powers": Base(scalable.sum_of_different_powers, 1),
    "sum_squares": Base(scalable.sum_squares, 10),
    "test_tube_holder": Base(fixed.tube_holder, 10, (1.570602612, 0), confined=True),
    "trefethen": Base(fixed.trefethen, 10, (-0.02440307984, 0.2106124275), confined=True),
    "trid": Base(
        scalable.trid, lambda dim: dim**2, lambda dim: _index(dim) * _index(dim)[::-1], dim=10
    ),
    "weierstrass": Base(scalable.weierstrass, 0.5),
    "whitley": Base(fixed.whitley, 10.24, (1, 1)),
    "xin_she_yang_2": Base(scalable.xin_she_yang_2, 2 * np.pi),
    "xin_she_yang_3": Base(scalable.xin_she_yang_3, 20, confined=True),
    "xin_she_yang_4": Base(scalable.xin_she_yang_4, 10),
    "zakharov": Base(scalable.zakharov, (-5, 10)),
}


def _for_dim(value: Any | Callable[[int], Any], dim: int) -> Any:
    return value(dim) if callable(value) else value


def base_problem(name: str, dim: int | None = None, domain: Any = None) -> Problem:
    base = BASES[name]
    only = len(base.x_min) if isinstance(base.x_min, tuple) else None
    allowed = (only,) if only else range(base.least_dim, base.most_dim + 1)
    dim = check_dim(name, (only or base.dim) if dim is None else dim, allowed)
    domain = _for_dim(domain or base.domain, dim)
    bounds = np.broadcast_to((-domain, domain) if np.ndim(domain) == 0 else domain, (dim, 2))
    x_min, f_min = _for_dim(base.x_min, dim), None
    if x_min is not None:
        x_min = np.broadcast_to(x_min, dim).astype(float)
        f_min = float(base.function(x_min[None])[0])
        f_min = 0.0 if abs(f_min) < 1e-15 * dim**2 + 1e-11 else f_min  # rounding, as in sin(pi)
    return Problem(
        name,
        base.function,
        bounds,
        f_min=f_min,
        x_min=x_min,
        description=name,
        confined=base.confined,
    )
