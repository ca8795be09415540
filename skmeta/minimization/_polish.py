"""Refine a constrained problem's points with local solvers, which see each constraint apart."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from .._checks import Array
from ._box import Box
from ._linear_steps import take_linear_steps
from ._projected_descent import ProjectedDescent
from ._run import Run
from ._slsqp import Slsqp

# The shares of the budget at which a polish begins, and the share that it may spend.
_POLISH_AT = (0.02, 0.1, 0.3, 0.6, 0.9)
_SHARE = 0.1
# On a small budget it gets more, for about so many steps: it gains faster than anything else.
_LEAST_STEPS, _LARGEST_SHARE = 30, 0.6
# Then other starts get this fraction of the budget, if that pays for so many slopes.
_FOR_OTHER_STARTS, _LEAST_SLOPES = 0.03, 20
_MAX_SLSQP_VARIABLES, _MAX_INTEGERS = 200, 1_000
# A solve is repeated if it has changed the reach of a variable by this factor.
_RESCALE = 30


class Polisher:
    def __init__(self, run: Run, budget: int, keep_inside: bool, rng: Generator) -> None:
        self._run, self._box, self._keep_inside, self._rng = run, run.box, keep_inside, rng
        self._for_others = int(_FOR_OTHER_STARTS * budget)
        self._due = [run.nfev + share * budget for share in _POLISH_AT]
        least = min(_LEAST_STEPS * (run.box.free.sum() + 1), _LARGEST_SHARE * budget)
        self._allowed = round(max(_SHARE * budget, least))

    def polish_if_due(self, latest: Array, has_value: bool) -> None:
        """The first polish starts at the best point; later ones at the latest, for variety."""
        run = self._run
        if not self._due or run.nfev < self._due[0]:
            return
        start = latest if has_value and len(self._due) < len(_POLISH_AT) else run.x
        del self._due[0]
        until = run.nfev + self._allowed
        if self._box.integers.sum() <= _MAX_INTEGERS:
            take_linear_steps(run, until)
        if n_continuous := self._box.continuous.sum():
            self._solve_with_neighbours(start, until)
            until = run.nfev + self._for_others
            while until - run.nfev > _LEAST_SLOPES * n_continuous:
                self._solve(self._other_start(), until)

    def _other_start(self) -> Array:
        """Draw all of the best point's variables again, or a few."""
        box, rng, best = self._box, self._rng, self._run.x
        reach = np.where(box.is_open, box.reach(best), box.upper - box.lower)
        drawn = rng.uniform(
            np.maximum(box.lower, best - reach), np.minimum(box.upper, best + reach)
        )
        count = len(best) if rng.random() < 0.5 else rng.integers(1, 4)
        return np.where((rng.permutation(len(best)) < count) & box.continuous, drawn, best)

    def _solve_with_neighbours(self, start: Array, until: int) -> None:
        """Solve from `start`, then from the best point's integer neighbours while they gain."""
        run, starts, tried = self._run, [start], set()
        while starts and run.nfev < until:
            point, cost = starts.pop(0), run.cost
            integers = tuple(point[self._box.integers])
            if integers in tried:
                continue
            tried.add(integers)
            self._solve(point, until)
            if run.cost < cost or point is start:
                starts = list(_integer_neighbours(run.x, self._box))

    def _solve(self, point: Array, until: int) -> None:
        run, free = self._run, self._box.continuous
        while True:
            cost, reach = run.cost, self._box.reach(point)
            solver = Slsqp if free.sum() <= _MAX_SLSQP_VARIABLES else ProjectedDescent
            solver(run, point, reach, until, self._keep_inside).solve()
            point = run.x
            change = np.abs(np.log(self._box.reach(point)[free] / reach[free])).max()
            if not (run.cost < cost and change > np.log(_RESCALE)):
                return


def _integer_neighbours(point: Array, box: Box) -> Iterator[Array]:
    for column in box.integers.nonzero()[0]:
        for step in (-1, 1):
            neighbour = point.copy()
            neighbour[column] += step
            if box.lower[column] <= neighbour[column] <= box.upper[column]:
                yield neighbour
