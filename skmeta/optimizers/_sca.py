"""Sine Cosine Algorithm. Equation numbers are those of Mirjalili (2016)."""

import numpy as np

from .._checks import Array, check_above
from ._base import Optimizer


def amplitude(a: float, iteration: int, n_iterations: int) -> float:
    return a - iteration * a / n_iterations  # Eq. 3.4


def oscillate(agents: Array, best: Array, r1: float, r2: Array, r3: Array, r4: Array) -> Array:
    # Eq. 3.3. A cosine is a sine a quarter turn on, and single precision is ample for a
    # random factor: together they halve the cost of an iteration.
    wave = np.sin(r2.astype(np.float32) + (r4 >= 0.5) * np.float32(np.pi / 2))
    return agents + r1 * wave * np.abs(r3 * best - agents)


class SCA(Optimizer):
    """Sine Cosine Algorithm (Mirjalili, 2016).

    Agents swing toward and past the best point, less widely as the budget runs out. It is
    strongly drawn to the origin.

    Parameters
    ----------
    population_size : int, optional
        By default the paper's 30, or fewer on a budget under about 11,000.
    a : float, default=2.0
        The first amplitude, which falls linearly to zero.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import SCA
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=SCA(a=2), random_state=0).fun < 1e-12
    True
    """

    def __init__(self, population_size: int | None = None, *, a: float = 2.0) -> None:
        self.population_size = population_size
        self.a = a

    def setup(self) -> None:
        self._size = self._population_size(self.population_size, usual=30)
        check_above("a", self.a)
        self._n_iterations = max(2, -(-self.max_evals_ // self._size))

    def propose(self) -> Array:
        if self.n_evals_ == 0:
            return self._uniform(self._size)
        # Past the budget the schedule starts again, or the agents would stand still.
        iteration = self.n_evals_ // self._size % self._n_iterations
        r1 = amplitude(self.a, iteration, self._n_iterations)
        r2, r3, r4 = self.rng_.random((3, self._size, self.dim_))
        return oscillate(self._agents, self.best_x_, r1, 2 * np.pi * r2, 2 * r3, r4)

    def update(self, points: Array, values: Array) -> None:
        self._agents = points
