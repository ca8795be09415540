"""Fractal Search. Equation numbers are those of Salimi (2015)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._checks import Array, check_above, check_between, check_integer
from ._base import Optimizer
from ._operators import pick, ranks, redraw_outside

# Mantegna's scale for a Levy distribution of index 3/2.
_LEVY_SCALE = (math.gamma(2.5) * math.sin(0.75 * math.pi) / (math.gamma(1.25) * 1.5 * 2**0.25)) ** (
    2 / 3
)


class Reading(NamedTuple):
    """For each point on which the text and the pseudocode differ, whether the latter holds."""

    flight: bool
    walk: bool
    children: bool


_READINGS = {
    "mixed": Reading(flight=False, walk=True, children=False),
    "equations": Reading(flight=False, walk=False, children=False),
    "pseudocode": Reading(flight=True, walk=True, children=True),
}


def printed_walk(x: Array, best: Array, pull: Array, beta: float, z: Array) -> Array:
    return x + beta * (x + np.abs(best) * z) - pull  # Eq. 4


def pseudocode_walk(x: Array, best: Array, pull: Array, beta: float, z: Array) -> Array:
    return pull - (x + beta * np.abs(best) * z)


def levy_steps(rng: Generator, shape: tuple[int, ...]) -> Array:
    u, v = rng.standard_normal((2, *shape))
    return _LEVY_SCALE * u / np.abs(v) ** (2 / 3)  # Eq. 2


def flight_lengths(energies: Array, generation: int, fine: Array) -> Array:
    """Return alpha as a share of the box. Adding e keeps the logarithms at 1 or more."""
    logs = np.log(math.e + energies)
    wide = logs.min() / (generation * logs)  # Eq. 5
    return np.where(fine, (generation * logs) ** -1.5, wide)  # Eq. 6


def merit(values: Array) -> Array:
    """Stand in for fitness in Eqs. 7 and 8: positive, and highest for the lowest value."""
    return (len(values) - ranks(values)).astype(float)


def share_in_families(energies: Array, families: Array, merits: Array) -> Array:
    return energies[families] * merits / np.bincount(families, merits)[families]  # Eq. 7


def newcomers_per_survivor(n_discarded: int, max_diffusions: int) -> float:
    return math.log(max(n_discarded, 1)) / math.log(max_diffusions)  # Eq. 9


class FractalSearch(Optimizer):
    """Fractal Search, the forerunner of SFS (Salimi, 2015).

    Particles diffuse by Levy flights and Gaussian walks. The best few survive, and share
    the energy of the rest with random newcomers.

    Parameters
    ----------
    population_size : int, default=5
        The number of particles at the start.
    max_diffusions : int, default=10
        The most children that one particle has in a generation.
    energy : float, default=2500.0
        The total energy. More of it makes flights shorter.
    survival_rate : float, default=0.01
        The share of particles that survive a generation, rounded up; at most 20 do.
    inherited_energy : float, default=0.99
        The share of discarded energy that goes to survivors and not to newcomers.
    reading : {"mixed", "equations", "pseudocode"}, default="mixed"
        The paper's equations and its pseudocode differ. "mixed" takes the Gaussian walk from
        the pseudocode and all else from the equations, which comes closest to its tables.
    tolerance : float, optional
        A particle whose value is at or below this takes the short flights of Eq. 6.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import FractalSearch
    >>> method = FractalSearch(survival_rate=0.05)
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=method, random_state=0).fun < 1e-12
    True
    """

    def __init__(
        self,
        population_size: int = 5,
        *,
        max_diffusions: int = 10,
        energy: float = 2500.0,
        survival_rate: float = 0.01,
        inherited_energy: float = 0.99,
        reading: str = "mixed",
        tolerance: float | None = None,
    ) -> None:
        self.population_size = population_size
        self.max_diffusions = max_diffusions
        self.energy = energy
        self.survival_rate = survival_rate
        self.inherited_energy = inherited_energy
        self.reading = reading
        self.tolerance = tolerance

    def setup(self) -> None:
        size = self._population_size(self.population_size, usual=5, least=1)
        check_integer("max_diffusions", self.max_diffusions, 2, self._most_rows() // max(size, 100))
        check_between("survival_rate", self.survival_rate, 0, 1)
        check_between("inherited_energy", self.inherited_energy, 0, 1)
        if not isinstance(self.reading, str) or self.reading not in _READINGS:
            raise ValueError(f"reading must be one of {list(_READINGS)}; got {self.reading!r}.")
        self._reading, self._fine_below = _READINGS[self.reading], -math.inf
        if self.tolerance is not None:
            self._fine_below = check_between("tolerance", self.tolerance, -math.inf, math.inf)
        self._particles, self._values = np.empty((0, self.dim_)), np.empty(0)
        self._energies = np.full(size, check_above("energy", self.energy) / size)  # Eq. 1
        self._generation = 0

    def propose(self) -> Array:
        n_newcomers = len(self._energies) - len(self._particles)
        return self._uniform(n_newcomers) if n_newcomers else self._diffuse()

    def update(self, points: Array, values: Array) -> None:
        diffused = len(self._energies) == len(self._particles)
        self._particles = np.concatenate([self._particles, points])
        self._values = np.concatenate([self._values, values])
        if diffused:
            self._select()

    def _diffuse(self) -> Array:
        rng, n = self.rng_, len(self._particles)
        self._generation += 1
        most, reading = self.max_diffusions, self._reading
        self._parents = np.arange(n).repeat(1 + pick(rng, most, n) if reading.children else most)
        x, best = self._particles[self._parents], self.best_x_
        coin, gamma, gamma2, sign = rng.random((4, len(x), 1))
        pull = gamma * best - gamma2 * x
        lengths = flight_lengths(self._energies, self._generation, self._values <= self._fine_below)
        alpha = lengths[self._parents, None] * (self.upper_ - self.lower_)
        flights = x + alpha * levy_steps(rng, x.shape)  # Eq. 3
        if reading.flight:
            flights -= (2 * sign - 1) * pull
        beta = math.log(self._generation) / self._generation
        walk = pseudocode_walk if reading.walk else printed_walk
        walks = walk(x, best, pull, beta, rng.standard_normal(x.shape))
        return redraw_outside(rng, np.where(coin < 0.5, flights, walks), self.lower_, self.upper_)

    def _select(self) -> None:
        merits = merit(self._values)
        families = np.concatenate([np.arange(len(self._energies)), self._parents])
        energies = share_in_families(self._energies, families, merits)
        n_kept = min(20, max(1, math.ceil(self.survival_rate * len(merits))))
        kept = (-merits).argsort()[:n_kept]
        freed = max(energies.sum() - energies[kept].sum(), 0)
        n_new = round(n_kept * newcomers_per_survivor(len(merits) - n_kept, self.max_diffusions))
        inherited = freed * (self.inherited_energy if n_new else 1)
        self._energies = np.concatenate(
            [
                energies[kept] + inherited * merits[kept] / merits[kept].sum(),  # Eq. 8
                np.full(n_new, (freed - inherited) / max(n_new, 1)),  # Eq. 10
            ]
        )
        self._particles, self._values = self._particles[kept], self._values[kept]
