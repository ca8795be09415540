"""The time that is left, and which fits it still holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..._surrogate import CostModel
from ...space._space import Space
from ._ledger import Entry, Fit, Ledger

# The same candidate takes a little longer on one fold than on another.
_MARGIN = 1.08
# The share of the time by which a search may overrun.
_GRACE = 0.08


@dataclass
class Clock:
    """`left` gives what remains of `total` seconds."""

    total: float
    left: Callable[[], float]
    n_workers: int = 1


class Timetable:
    def __init__(self, ledger: Ledger, space: Space, clock: Clock) -> None:
        self.clock, self.informed = clock, False
        self._ledger, self._model = ledger, CostModel(space)
        self._n_learned = 0
        # For each running fit, its predicted seconds and the time left when it was planned.
        self._booked: dict[Fit, tuple[float, float]] = {}
        self.left = self._backlog = 0.0
        # The seconds on a whole fold of the quickest candidate so far.
        self.cheapest = math.inf

    def update(self) -> None:
        ledger, self.left = self._ledger, self.clock.left()
        if len(ledger.recorded) > self._n_learned:
            self._learn()
        self._booked = {fit: self._booked[fit] for fit in ledger.running if fit in self._booked}
        self._backlog = sum(
            max(seconds - (then - self.left), 0.2 * seconds)
            for seconds, then in self._booked.values()
        )

    def _learn(self) -> None:
        ledger = self._ledger
        timed = [entry for entry in ledger.entries if entry.outcomes]
        seconds = np.array([entry.seconds for entry in timed])
        # A quick failure says nothing of what a success would cost.
        telling = (seconds >= np.median(seconds)) | [not entry.failed for entry in timed]
        points = ledger.points[[entry.index for entry in timed]]
        shares = np.array([entry.share for entry in timed])
        first = {fit.entry for fit in ledger.recorded[: self.clock.n_workers]}
        cold = np.array([entry in first and len(entry.outcomes) == 1 for entry in timed])
        self._model.fit(points[telling], shares[telling], seconds[telling], cold[telling])
        mean, deviation = self._model.predict(points[telling], 1.0)
        self.cheapest = float(np.exp(mean + deviation / 4).min())
        self._n_learned, self.informed = len(ledger.recorded), True

    def book(self, fit: Fit) -> None:
        seconds = self.seconds_of(fit.entry) if self.informed else 0.0
        self._booked[fit] = seconds, self.left
        self._backlog += seconds

    def log_seconds(self, points: Array, share: float) -> tuple[Array, Array]:
        return self._model.predict(points, share)

    def seconds(self, point: Array, share: float = 1.0) -> float:
        mean, deviation = self._model.predict(point[None], share)
        return math.exp(min(mean[0] + deviation[0] / 2, 700))

    def seconds_of(self, entry: Entry) -> float:
        return entry.seconds if entry.outcomes else self.seconds(entry.candidate.point, entry.share)

    def longest(self, n_fits: int, kept_back: float = 0.0) -> float:
        """Return how long each of `n_fits` more fits may take, to end `kept_back` s early."""
        left, n_workers = self.left - kept_back, self.clock.n_workers
        by_waves = left / math.ceil(n_fits / n_workers)
        return min(by_waves, (left * n_workers - self._backlog) / n_fits) / _MARGIN

    def duration(self, n_fits: int, seconds: float) -> float:
        """Return how long such fits would take, if they had the workers to themselves."""
        return _MARGIN * seconds * math.ceil(n_fits / self.clock.n_workers)

    def holds(self, entry: Entry, n_fits: int) -> bool:
        if not self.informed:
            return True
        # Until there is a result, a good one a little late is better than a poor one in time.
        grace = self.grace if self._ledger.best is None and entry.outcomes else 0.0
        return self.seconds_of(entry) <= self.longest(n_fits, -grace)

    @property
    def grace(self) -> float:
        return _GRACE * self.clock.total
