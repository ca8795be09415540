"""The search for noisy functions: ever larger diffusions, whose centres average the noise away."""

import math
from collections import deque
from itertools import islice

import numpy as np

from ..._checks import Array
from .._base import Optimizer, RunPlan
from ._diffusion import usual_size
from ._schedule import Schedule
from ._turn import Restart, Turn

# A diffusion is to have this many generations, and six more for each variable.
_GENERATIONS, _GROWTH = 40, 3
_MOST_CENTRES = 200


class NoisySchedule(Schedule):
    """Slopes and single records mean nothing under noise, so only diffusions take turns."""

    def queue_turns(self) -> None:
        self._refined, self.restarts = True, [Restart(self.diffuse_wider)]
        self._centres: deque[Array] = deque(maxlen=_MOST_CENTRES)
        self._ends: list[Array] = []

    def _follow_up(self, turn: Turn) -> None:
        pass

    def update(self, points: Array, values: Array) -> None:
        if self.turn.allowed:
            self._centres.append(points[values.argsort()[: len(values) // 2]].mean(axis=0))
        super().update(points, values)

    def _recent_centres(self) -> list[Array]:
        """A long mean is the surest where the diffusion stood still, and a short one elsewhere."""
        counts = sorted({math.ceil(len(self._centres) * part) for part in (0.02, 0.15, 0.5)} - {0})
        return [np.mean([*islice(reversed(self._centres), n)], axis=0) for n in counts]

    def diffuse_wider(self) -> Turn:
        recent = self._recent_centres()
        self._ends += recent[:2]
        self._centres.clear()
        if recent:
            affordable = self.left // (_GENERATIONS + 6 * min(self.dim, 100))
            largest = min(_GROWTH * self._size, affordable, self.search._most_rows() // 100)
            self._size = max(usual_size(self.dim), largest)
        start = recent[-1] if recent else self.best
        view = self.view_at(start) if self.scales.starts_small else self.home
        return Turn(self._diffusion(view, view.units(start), 0.2, self._size, math.inf), view)

    def contenders(self) -> list[Array]:
        return [*self._recent_centres()[::-1], *self._ends[::-1]]


class Averaging(Optimizer):
    def setup(self) -> None:
        self._set_up_for(RunPlan())

    def _set_up_for(self, plan: RunPlan) -> None:
        self.schedule = NoisySchedule(self, plan)

    def propose(self) -> Array:
        return self.schedule.propose()

    def update(self, points: Array, values: Array) -> None:
        self.schedule.update(points, values)
