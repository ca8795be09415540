"""SFS-DPDE-GW. Equation numbers are those of Awad, Ali, Suganthan and Jaser (2016)."""

import numpy as np
from numpy.random import Generator

from .._checks import Array, check_integer
from ._operators import crossover_mask, gain_weights, halve_to_bounds, lehmer_mean, pick, pick_other
from ._sfs import SFS


def current_to_pbest(points: Array, pbest: Array, r1: Array, r2: Array, scale: Array) -> Array:
    return points + scale * (pbest - points + r1 - r2)  # Eq. 14


def draw_scales(rng: Generator, centres: Array) -> Array:
    """Eq. 16: Cauchy draws above 0, capped at 1. Inverting the CDF saves drawing again."""
    angles = np.arctan(-centres / 0.1)
    angles += (np.pi / 2 - angles) * (1 - rng.random(len(centres)))
    return np.minimum(centres + 0.1 * np.tan(angles), 1)


def draw_rates(rng: Generator, centres: Array) -> Array:
    return np.minimum(np.maximum(centres + 0.1 * rng.standard_normal(len(centres)), 0), 1)  # Eq. 17


class SFSDE(SFS):
    """SFS-DPDE-GW: SFS with SHADE's mutation in its diffusion (Awad et al., 2016).

    A coin decides whether a diffusion is a generation of SHADE or a Gaussian walk.

    Parameters
    ----------
    population_size : int, optional
        By default the paper's 100, reduced on small budgets to the smaller of
        ``max(5, sqrt(max_evals) / 3.6)`` and ``max(20, sqrt(max_evals * dim) / 14)``.
    n_diffusions : int, default=1
        Diffusions per generation.
    first_walk_rate : float, default=0.5
        The chance that a child of a Gaussian diffusion takes the first walk.
    memory_size : int, default=10
        How many successful means of F and CR are kept.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import SFSDE
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=SFSDE(30), random_state=0).fun < 1e-12
    True
    """

    def __init__(
        self,
        population_size: int | None = None,
        *,
        n_diffusions: int = 1,
        first_walk_rate: float = 0.5,
        memory_size: int = 10,
    ) -> None:
        super().__init__(
            population_size, n_diffusions=n_diffusions, first_walk_rate=first_walk_rate
        )
        self.memory_size = memory_size

    def setup(self) -> None:
        super().setup()
        self._memory = np.full((2, check_integer("memory_size", self.memory_size, 1, 10**6)), 0.5)
        self._slot = 0
        self._archive = np.empty((0, self.dim_))

    def update(self, points: Array, values: Array) -> None:
        if self._step == "_mutate":
            self._remember_successes(values)
        super().update(points, values)

    def _plan_generation(self) -> list[str]:
        coins = self.rng_.random(self.n_diffusions)
        return ["_mutate" if coin < 0.5 else "_diffuse" for coin in coins] + list(self._STEPS[1:])

    def _diffuse(self) -> tuple[Array, Array]:
        return self._walk(self._everyone)

    def _mutate(self) -> tuple[Array, Array]:
        rng, points, n = self.rng_, self._points, self._size
        scale_centres, rate_centres = self._memory[:, pick(rng, self.memory_size, n)]
        self._scales, self._rates = draw_scales(rng, scale_centres), draw_rates(rng, rate_centres)
        elite = np.rint(2 + rng.random(n) * max(0.2 * n - 2, 0))  # Eq. 15, times n
        pbest = self._values.argsort()[pick(rng, elite, n)]
        pool = np.concatenate([points, self._archive])
        r1 = pick_other(rng, n, self._everyone)
        r2 = pick(rng, len(pool) - 2, n)
        r2 += r2 >= np.minimum(r1, self._everyone)
        r2 += r2 >= np.maximum(r1, self._everyone)
        mutants = current_to_pbest(
            points, points[pbest], points[r1], pool[r2], self._scales[:, None]
        )
        trials = np.where(crossover_mask(rng, self._rates, self.dim_), mutants, points)  # Eq. 7
        return self._everyone, halve_to_bounds(trials, points, self.lower_, self.upper_)

    def _remember_successes(self, values: Array) -> None:
        won = values < self._values
        if not won.any():
            return
        weights = gain_weights(self._values[won], values[won])  # Eqs. 21 and 22
        self._memory[0, self._slot] = lehmer_mean(self._scales[won], weights)  # Eqs. 18 and 20
        self._memory[1, self._slot] = weights @ self._rates[won]  # Eqs. 19 and 23
        self._slot = (self._slot + 1) % self.memory_size
        archive = np.concatenate([self._archive, self._points[won]])
        self._archive = archive[self.rng_.permutation(len(archive))[: self._size]]
