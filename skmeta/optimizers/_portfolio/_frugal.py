"""The schedule for costly functions, which thinks before each evaluation."""

import math

import numpy as np

from ..._checks import Array
from .._base import Optimizer, RunPlan
from ._schedule import Schedule
from ._trust import Trust
from ._turn import Restart, Turn

# Beyond these, the models cost more time than they save, or know too little to help.
_MAX_DIM, _MAX_EVALS_PER_DIM = 20, 100
_FIRST_RADIUS, _LATER_RADIUS = 0.2, 0.1
_SURVEYED_PER_DIM = 4


def suits(search: Optimizer, plan: RunPlan) -> bool:
    is_small = search.dim_ <= _MAX_DIM and search.max_evals_ <= _MAX_EVALS_PER_DIM * search.dim_
    return is_small and not np.any(plan.integers)


class FrugalSchedule(Schedule):
    def queue_turns(self) -> None:
        self._points, self._values = np.empty((0, self.dim)), np.empty(0)
        self._refined, self._radius = True, _FIRST_RADIUS
        self.restarts = [Restart(self.survey)]
        self.queue += [(self.test_for_sum, None), (self.descend, None)]

    def update(self, points: Array, values: Array) -> None:
        self._points = np.concatenate([self._points, points])
        self._values = np.concatenate([self._values, values])
        super().update(points, values)

    def first_batch(self) -> Array:
        points = super().first_batch()
        if self.scales.loose:
            return points
        points[0] = self.home.points(np.full((1, self.dim), 0.5))[0]
        return points[: self.whole(len(self.search._x0))]

    def descend(
        self, start: tuple[Array, float] | None = None, closely: bool = False
    ) -> Turn | None:
        point, value = start or (self.best, self.record)
        view = self.view_at(point, closely)
        inside = ((self._points >= view.lower) & (self._points <= view.upper)).all(axis=1)
        points, values = self._points[inside], self._values[inside]
        row = int((points == point).all(axis=1).argmax())
        trust = Trust(self.rng, (view.units(points), values), row, self._radius, self.width)
        self._radius = _LATER_RADIUS
        return Turn(trust, view, math.inf, point, value)

    def survey(self) -> Turn:
        """Look for another basin, by a surrogate if the caller has lent one."""
        make_survey = self.plan.survey
        if make_survey is None:
            return self.begin_anywhere(logarithmic=False)
        view = self.scales.linear(self.best)
        known = view.units(self._points), self._values
        phase = make_survey(self.rng, known, self.width)
        return self.begin_with(phase, view, _SURVEYED_PER_DIM * self.dim)
