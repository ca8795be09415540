"""Fish Swarm Search Algorithm. Equation numbers are those of Yazdani et al."""

import numpy as np

from .._checks import Array
from ._base import Optimizer
from ._operators import pick


def follow(fish: Array, leaders: Array, u: Array) -> Array:
    return fish + (leaders - fish) * u  # Eq. 1, with u in [0, 2]


def rush(fish: Array, sight: Array, u: Array) -> Array:
    return fish + u * sight  # Eq. 2, with u in [-1, 1]


def comprehensible_range(fish: Array, best: Array) -> Array:
    return np.abs(best - fish)  # Eq. 3


def rush_times(size: int) -> Array:
    """Eq. 4, for the ranks 1 to size."""
    return np.ceil(np.log2(size - np.arange(size))).astype(int) + 1


def relocate(fish: Array, centre: Array, u: Array) -> Array:
    return fish + (centre - fish) * u  # Eq. 6, with u in [-1, 1]


class FSSA(Optimizer):
    """Fish Swarm Search Algorithm (Yazdani et al.).

    Each fish follows a better one. Failing that it searches near itself, and failing that
    it moves relative to the swarm's centre.

    Parameters
    ----------
    population_size : int, optional
        By default the paper's 50, or fewer on a budget under about 32,000.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import FSSA
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=FSSA(20), random_state=0).fun < 1e-12
    True
    """

    def __init__(self, population_size: int | None = None) -> None:
        self.population_size = population_size

    def setup(self) -> None:
        self._size = self._population_size(self.population_size, usual=50)
        self._rush_times = rush_times(self._size)
        self._step = "start"
        self._fish, self._values = np.empty((0, self.dim_)), np.empty(0)
        self._hungry = np.empty(0, dtype=np.intp)

    def propose(self) -> Array:
        if self._step == "start":
            return self._uniform(self._size)
        if self._step == "follow":
            return self._follow_better_fish()
        if self._step == "rush":
            n = self._n_rushing[self._rushes]
            u = self.rng_.uniform(-1, 1, (n, self.dim_))
            return rush(self._hunters[:n], self._sight[:n], u)
        fish = self._fish[self._hungry]
        return relocate(fish, self._centre, self.rng_.uniform(-1, 1, fish.shape))

    def update(self, points: Array, values: Array) -> None:
        if self._step == "follow":
            self._start_hunt(points, values)
        elif self._step == "rush":
            self._catch(points, values)
        elif self._step == "relocate":
            self._fish[self._hungry], self._values[self._hungry] = points, values
            self._step = "follow"
        else:
            self._fish, self._values, self._step = points, values, "follow"

    def _follow_better_fish(self) -> Array:
        # Kept in order of rank, so that the fish with a rush left are always the first ones.
        order = self._values.argsort(kind="stable")
        fish, values = self._fish, self._values = self._fish[order], self._values[order]
        self._centre = fish.sum(axis=0) / self._size  # Eq. 5
        n_better = values.searchsorted(values[1:])  # with none, on a plateau, the first leads
        leaders = fish[pick(self.rng_, n_better, self._size - 1)]
        return follow(fish[1:], leaders, self.rng_.uniform(0, 2, leaders.shape))

    def _start_hunt(self, points: Array, values: Array) -> None:
        won = values < self._values[1:]
        np.copyto(self._fish[1:], points, where=won[:, None])
        np.copyto(self._values[1:], values, where=won)
        self._hungry = (~won).nonzero()[0] + 1
        if len(self._hungry):
            self._hunters, self._caught = self._fish[self._hungry], self._values[self._hungry]
            self._sight = comprehensible_range(self._hunters, self._fish[0])
            times = self._rush_times[self._hungry]
            self._n_rushing = (-times).searchsorted(-np.arange(times[0])).tolist()
            self._rushes, self._step = 0, "rush"

    def _catch(self, points: Array, values: Array) -> None:
        n = len(values)
        won = values < self._caught[:n]
        np.copyto(self._hunters[:n], points, where=won[:, None])
        np.copyto(self._caught[:n], values, where=won)
        self._rushes += 1
        if self._rushes == len(self._n_rushing):
            unfed = self._caught == self._values[self._hungry]
            self._fish[self._hungry], self._values[self._hungry] = self._hunters, self._caught
            self._hungry = self._hungry[unfed]
            self._step = "relocate" if len(self._hungry) else "follow"
