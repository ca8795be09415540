"""CF1 to CF6 of Liang, Suganthan and Deb (2005), with seeded optima and rotations."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, Seed
from ._catalog import check_dim
from ._problem import Problem, RowFunction, rotation, seeded
from ._scalable import ackley, griewank, rastrigin, sphere, weierstrass

_ONES, _TENTHS = np.ones(10), np.arange(1, 11) / 10
_CF4 = [ackley, rastrigin, weierstrass, griewank, sphere], np.repeat([5 / 32, 1, 10, 0.05, 0.05], 2)
_CF5 = (
    [rastrigin, weierstrass, griewank, ackley, sphere],
    np.repeat([0.2, 10, 0.05, 5 / 32, 0.05], 2),
)
# The functions, each of which serves an equal share of the ten places; lambda; sigma.
_TABLE = [
    ([sphere], 0.05 * _ONES, _ONES),
    ([griewank], 0.05 * _ONES, _ONES),
    ([griewank], _ONES, _ONES),
    (*_CF4, _ONES),
    (*_CF5, _ONES),
    (_CF5[0], _CF5[1] * _TENTHS, _TENTHS),
]


@dataclass(frozen=True)
class _Composite:
    functions: list[RowFunction]
    optima: Array
    matrices: Array
    sigmas: Array

    def __call__(self, points: Array) -> Array:
        offsets = points - self.optima[:, None]
        exponents = -(offsets**2).sum(axis=2) / (2 * points.shape[1] * self.sigmas[:, None] ** 2)
        largest = exponents.max(axis=0)
        # Relative to the largest weight, since far from every optimum all would underflow.
        weights = np.exp(exponents - largest) * np.where(
            exponents == largest, 1, -np.expm1(10 * largest)
        )
        corner = np.full((10, 1, points.shape[1]), 5.0)
        heights = self._components(np.concatenate([offsets, corner], axis=1))
        values = 2000 * heights[:, :-1] / heights[:, -1:] + 100 * np.arange(10)[:, None]
        return (weights * values).sum(axis=0) / weights.sum(axis=0)

    def _components(self, offsets: Array) -> Array:
        shares = (offsets @ self.matrices).reshape(len(self.functions), -1, offsets.shape[2])
        return np.reshape(
            [f(share) for f, share in zip(self.functions, shares, strict=True)], (10, -1)
        )


def composite(number: int, dim: int | None, random_state: Seed = 0) -> Problem:
    name = f"CF{number}"
    dim = check_dim(name, 10 if dim is None else dim, range(1, 1001))
    functions, lambdas, sigmas = _TABLE[number - 1]
    rng = seeded(random_state, name)
    optima = np.vstack([rng.uniform(-4.5, 4.5, (9, dim)), np.zeros(dim)])
    matrices = np.array([rotation(rng, dim) / stretch for stretch in lambdas])
    function = _Composite(list(functions), optima, matrices, sigmas)
    bounds = np.tile([-5, 5], (dim, 1))
    return Problem(
        name, function, bounds, f_min=0.0, x_min=optima[0].copy(), description=name, confined=False
    )
