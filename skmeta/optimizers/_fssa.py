"""Fish Swarm Search Algorithm. Equation numbers are those of Yazdani et al."""

import numpy as np
from numpy.random import Generator

from .._checks import Array, check_flag
from ._base import Optimizer
from ._operators import pick, ranks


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
    one_by_one : bool, default=False
        Whether each fish sees the moves of those before it, as in the paper. Every batch then
        holds one point. By default all fish move together, which is many times faster.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import FSSA
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=FSSA(20), random_state=0).fun < 1e-12
    True
    """

    def __init__(self, population_size: int | None = None, *, one_by_one: bool = False) -> None:
        self.population_size = population_size
        self.one_by_one = one_by_one

    def setup(self) -> None:
        self._size = self._population_size(self.population_size, usual=50)
        check_flag("one_by_one", self.one_by_one)
        self._swarm: _Together | _OneByOne | None = None

    def propose(self) -> Array:
        return self._uniform(self._size) if self._swarm is None else self._swarm.propose()

    def update(self, points: Array, values: Array) -> None:
        if self._swarm is None:
            self._swarm = (_OneByOne if self.one_by_one else _Together)(self.rng_, points, values)
        else:
            self._swarm.update(points, values)


class _OneByOne:
    """Fig. 4, whose line numbers are given."""

    def __init__(self, rng: Generator, fish: Array, values: Array) -> None:
        self._rng, self._fish, self._values = rng, fish, values
        self._turn, self._is_fed = len(fish) - 1, False
        self._next_fish()

    def _next_fish(self) -> None:
        """Pass over the best fish, which has none to follow and no range."""
        self._step, self._turn = "follow", (self._turn + 1) % len(self._fish)
        if self._turn == 0:  # lines 7 to 11
            self._sights = comprehensible_range(self._fish, self._fish[self._values.argmin()])
            self._rushes = rush_times(len(self._fish))[ranks(self._values)].tolist()
            self._centre = self._fish.mean(axis=0)
        if self._turn == self._values.argmin():
            self._next_fish()

    def propose(self) -> Array:
        rng, turn = self._rng, self._turn
        fish = self._fish[turn]
        u = rng.uniform(-1, 1, (1, len(fish)))
        if self._step == "rush":
            return rush(fish, self._sights[turn], u)
        if self._step == "relocate":
            return relocate(fish, self._centre, u)
        better = (self._values < self._values[turn]).nonzero()[0]
        leader = better[int(rng.random() * len(better))] if len(better) else self._values.argmin()
        return follow(fish, self._fish[leader], u + 1)

    def update(self, points: Array, values: Array) -> None:
        turn = self._turn
        moved = self._step == "relocate" or bool(values[0] < self._values[turn])
        if moved:
            self._fish[turn], self._values[turn] = points[0], values[0]
        if self._step == "rush":
            self._rushes[turn] -= 1
            self._is_fed |= moved
            if self._rushes[turn] == 0 and self._is_fed:
                self._next_fish()
            elif self._rushes[turn] == 0:
                self._step = "relocate"
        elif moved:
            self._next_fish()
        else:
            self._step, self._is_fed = "rush", False


class _Together:
    """Each of the three moves is one batch, or one for each rush."""

    def __init__(self, rng: Generator, fish: Array, values: Array) -> None:
        self._rng, self._fish, self._values = rng, fish, values
        self._size, self._dim = fish.shape
        self._rush_times = rush_times(self._size)
        self._step = "follow"
        self._hungry = np.empty(0, dtype=np.intp)

    def propose(self) -> Array:
        if self._step == "follow":
            return self._follow_better_fish()
        if self._step == "rush":
            n = self._n_rushing[self._rushes]
            u = self._rng.uniform(-1, 1, (n, self._dim))
            return rush(self._hunters[:n], self._sight[:n], u)
        fish = self._fish[self._hungry]
        return relocate(fish, self._centre, self._rng.uniform(-1, 1, fish.shape))

    def update(self, points: Array, values: Array) -> None:
        if self._step == "follow":
            self._start_hunt(points, values)
        elif self._step == "rush":
            self._catch(points, values)
        else:
            self._fish[self._hungry], self._values[self._hungry] = points, values
            self._step = "follow"

    def _follow_better_fish(self) -> Array:
        # Kept in order of rank, so that the fish with a rush left are always the first ones.
        order = self._values.argsort(kind="stable")
        fish, values = self._fish, self._values = self._fish[order], self._values[order]
        self._centre = fish.sum(axis=0) / self._size  # Eq. 5
        n_better = values.searchsorted(values[1:])  # with none, on a plateau, the first leads
        leaders = fish[pick(self._rng, n_better, self._size - 1)]
        return follow(fish[1:], leaders, self._rng.uniform(0, 2, leaders.shape))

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
