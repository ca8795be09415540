"""Stochastic Fractal Search. Equation numbers are those of Salimi (2015)."""

import math

import numpy as np

from .._checks import Array, check_between, check_integer
from ._base import Optimizer
from ._operators import pick, pick_other, ranks, redraw_outside


def walk_spread(points: Array, best: Array, generation: int) -> Array:
    return np.abs(math.log(generation) / generation * (points - best))  # Eq. 13


def first_walk_centre(points: Array, best: Array, e1: Array, e2: Array) -> Array:
    return best + (e1 * best - e2 * points)  # Eq. 11; that of Eq. 12 is the point itself


def staying_chance(values: Array) -> Array:
    return 1 - ranks(values) / len(values)  # Eq. 15: 1 for the best, 1/N for the worst


def mix_components(points: Array, r: Array, t: Array, e: Array) -> Array:
    return r - e * (t - points)  # Eq. 16


def shift_positions(points: Array, t: Array, r: Array, best: Array, e: Array, coin: Array) -> Array:
    return points + e * np.where(coin <= 0.5, best - t, t - r)  # Eqs. 17 and 18


class SFS(Optimizer):
    """Stochastic Fractal Search (Salimi, 2015).

    Each generation diffuses every point by a Gaussian walk, then moves the worse points
    twice by differences between others.

    Parameters
    ----------
    population_size : int, optional
        By default the paper's 100, reduced on small budgets to the smaller of
        ``max(5, sqrt(max_evals) / 3.6)`` and ``max(20, sqrt(max_evals * dim) / 14)``.
    n_diffusions : int, default=1
        The maximum diffusion number: children per point and generation.
    first_walk_rate : float, default=1.0
        The chance that a child takes the first Gaussian walk, around the best point, which
        is drawn toward the origin. 0 gives only the second walk, around the child's parent.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import SFS
    >>> method = SFS(population_size=20, first_walk_rate=0)
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=method, random_state=0).fun < 1e-12
    True
    """

    _STEPS: tuple[str, ...] = ("_diffuse", "_first_update", "_second_update")

    def __init__(
        self,
        population_size: int | None = None,
        *,
        n_diffusions: int = 1,
        first_walk_rate: float = 1.0,
    ) -> None:
        self.population_size = population_size
        self.n_diffusions = n_diffusions
        self.first_walk_rate = first_walk_rate

    def setup(self) -> None:
        # With few variables, 100 points would not converge on the budgets of the paper's designs.
        usual = min(100, max(20, round(math.sqrt(self.max_evals_ * self.dim_) / 14)))
        self._size = self._population_size(self.population_size, usual, least=4)
        check_integer("n_diffusions", self.n_diffusions, 1, self._most_rows() // self._size)
        check_between("first_walk_rate", self.first_walk_rate, 0, 1)
        self._everyone = np.arange(self._size)
        self._generation = 0
        self._steps_left: list[str] = []
        self._step = ""

    def propose(self) -> Array:
        if self.n_evals_ == 0:
            return self._uniform(self._size)  # Eq. 14
        while True:
            if not self._steps_left:
                self._generation += 1
                self._steps_left = self._plan_generation()
            self._step = self._steps_left.pop(0)
            self._parents, trials = getattr(self, self._step)()
            if len(trials):
                return redraw_outside(self.rng_, trials, self.lower_, self.upper_)

    def update(self, points: Array, values: Array) -> None:
        if not self._step:
            self._points, self._values = points, values
            return
        old = self._values[self._parents]
        won = (values < old if self._step == "_second_update" else values <= old).nonzero()[0]
        if self.n_diffusions > 1:
            won = won[values[won].argsort()]
            won = won[np.unique(self._parents[won], return_index=True)[1]]  # each one's best child
        self._points[self._parents[won]] = points[won]
        self._values[self._parents[won]] = values[won]

    def _plan_generation(self) -> list[str]:
        return list(self._STEPS)

    def _diffuse(self) -> tuple[Array, Array]:
        return self._walk(self._everyone.repeat(self.n_diffusions))

    def _walk(self, parents: Array) -> tuple[Array, Array]:
        rng, points = self.rng_, self._points[parents]
        best = self._points[self._values.argmin()]
        centres = points
        if self.first_walk_rate > 0:
            centres = first_walk_centre(points, best, *rng.standard_normal((2, len(points), 1)))
        if 0 < self.first_walk_rate < 1:
            centres = np.where(rng.random((len(points), 1)) < self.first_walk_rate, centres, points)
        children = rng.standard_normal(points.shape)
        children *= walk_spread(points, best, self._generation)
        children += centres
        moved = (children != points).any(axis=1)
        return parents[moved], children[moved]

    def _first_update(self) -> tuple[Array, Array]:
        rng, points = self.rng_, self._points
        changing = rng.random(points.shape) > staying_chance(self._values)[:, None]
        r, t = points[rng.permutation(self._size)], points[rng.permutation(self._size)]
        trials = np.where(changing, mix_components(points, r, t, rng.random(points.shape)), points)
        moved = np.flatnonzero(changing.any(axis=1))
        return moved, trials[moved]

    def _second_update(self) -> tuple[Array, Array]:
        rng, points = self.rng_, self._points
        moved = (rng.random(self._size) > staying_chance(self._values)).nonzero()[0]
        t = pick(rng, self._size, len(moved))
        r = pick_other(rng, self._size, t)
        best = points[self._values.argmin()]
        e, coin = rng.random((2, len(moved), 1))
        return moved, shift_positions(points[moved], points[t], points[r], best, e, coin)
