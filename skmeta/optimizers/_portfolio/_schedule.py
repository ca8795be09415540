"""The schedule that shares a budget between the phases."""

import math
from collections import deque
from functools import partial

import numpy as np

from ..._checks import Array
from .._base import Optimizer, RunPlan
from ._coordinates import Coordinates, SumTest
from ._descent import Descent
from ._diffusion import Diffusion, usual_size
from ._evolution import Evolution
from ._phase import Partial, Phase, Sample
from ._scales import Scales
from ._steps import Steps
from ._turn import Opener, Restart, Turn
from ._view import View

# BFGS keeps a full matrix, and takes a slope in one batch.
_MAX_DESCENT_DIM = 2_000
# The share of the budget that is kept for refining the best point.
_LAST_SHARE = 0.03
# The most of the budget that one local phase may take, so that a global one still has a turn.
_MAX_LOCAL_SHARE = 0.7
# A descent gets this many slopes, and more above 20 variables. Fits in a loose box have long,
# curved valleys.
_MAX_SLOPES, _MAX_SLOPES_IF_LOOSE = 300, 1000


class Schedule:
    """Takes the turns in `queue`, and then those of the restart that is most overdue."""

    def __init__(self, search: Optimizer, plan: RunPlan) -> None:
        self.search, self.rng, self.dim = search, search.rng_, search.dim_
        self.plan, self.width = plan, plan.width
        self.integers = np.zeros(self.dim, dtype=bool) | plan.integers
        self.x0 = search._x0[0] if len(search._x0) else None
        self.scales = Scales(search.lower_, search.upper_, self.integers, self.x0)
        self.home = self.scales.linear(self.best)
        self.turn = Turn(Sample(np.empty((0, self.dim))), self.home, allowed=0)
        self.queue: deque[tuple[Opener, Restart | None]] = deque()
        self.restarts: list[Restart] = []
        self._restart: Restart | None = None
        self._size, self._refined = usual_size(self.dim), False
        self._record_before, self._n_evals = math.inf, 0
        self.queue_turns()

    def queue_turns(self) -> None:
        descents = Restart(partial(self.begin_anywhere, logarithmic=False))
        diffusions = Restart(partial(self.diffuse_again, logarithmic=False))
        self.restarts = [diffusions, descents]
        if self.scales.loose:
            descents.shares = diffusions.shares = 0.5, 0.1
            self.restarts += [
                Restart(partial(self.begin_anywhere, logarithmic=True)),
                Restart(partial(self.diffuse_again, logarithmic=True)),
                Restart(self.begin_nearby, (2, 1)),
            ]
        else:
            descents.shares, diffusions.shares = (2, 0.1), (1, 1)
            if self.integers.any():
                self.restarts.append(Restart(self.begin_nearby))
        self.queue += [
            (self.descend_from_x0, descents),
            (self.test_for_sum, None),
            (self.descend, descents),
            (self.diffuse, diffusions),
            (self.evolve, None),
        ]

    @property
    def best(self) -> Array:
        return self.search.best_x_ if self.search.n_evals_ or self.x0 is None else self.x0

    @property
    def record(self) -> float:
        return self.search.best_value_

    @property
    def spent(self) -> int:
        count = self.plan.spent
        return self.search.n_evals_ if count is None else count()

    @property
    def left(self) -> int:
        return max(self.search.max_evals_ - self.spent, 0)

    def whole(self, count: float) -> int:
        """Round up to whole batches."""
        return math.ceil(max(count, 1) / self.width) * self.width

    def propose(self) -> Array:
        if self.search.n_evals_ == 0:
            return self.first_batch()
        while self.turn.over or self._is_time_to_refine():
            self._follow_up(self.turn)
            self.turn = self._next_turn()
        return self.turn.propose()

    def update(self, points: Array, values: Array) -> None:
        spent, self._n_evals = self.spent - self._n_evals, self.spent
        if self.turn.allowed == 0:
            self._x0_value = float(values[0])
            return
        self.turn.update(points, values)
        self.turn.spent += spent
        if self._restart is not None:
            # Known points cost nothing, but a restart that asks for no others must give way.
            self._restart.spent += max(spent, len(values) // 4)
            self._restart.lowest = min(self._restart.lowest, self.turn.value)

    def _is_time_to_refine(self) -> bool:
        return not self._refined and self.left <= _LAST_SHARE * self.search.max_evals_

    def _next_turn(self) -> Turn:
        if self._is_time_to_refine():
            self._refined = True
            self.queue = deque([(self.descend, None), (self.refine, None)])
        self._record_before, turn = self.record, None
        while turn is None:
            if not self.queue:
                record = min(restart.lowest for restart in self.restarts)
                restart = min(self.restarts, key=lambda restart: restart.claim(record))
                self.queue.append((restart.begin, restart))
            begin, self._restart = self.queue.popleft()
            turn = begin()
        return turn

    def then(self, *openers: Opener) -> None:
        """Take these turns next, on the account of the present one."""
        self.queue.extendleft((begin, self._restart) for begin in reversed(openers))

    def _follow_up(self, turn: Turn) -> None:
        """After a new record, see to the integers, and to a view that no longer fits it."""
        gain = self._record_before - self.record
        if not gain > 1e-9 * abs(self.record) or isinstance(turn.phase, Sample | SumTest):
            return
        if self.scales.outgrown(turn.view, self.best):
            self.then(partial(self.descend, closely=True))
        elif isinstance(turn.phase, Partial):
            self.then(self.descend if isinstance(turn.phase.inner, Steps) else self.step)
        elif self.integers.any():
            self.then(self.step, self.descend)

    def view_at(self, point: Array, closely: bool = False) -> View:
        if self.scales.loose or closely:
            return self.scales.around(point, self.turn.view if self.turn.spent else None)
        return self.home

    def _whole_view(self, logarithmic: bool, keep_best: bool = False) -> View:
        if logarithmic:
            return self.scales.logarithmic(self.best, self.rng, keep_best)
        return self.scales.linear(self.best)

    def first_batch(self) -> Array:
        size = self.whole(max(min(5 * self.dim, self.left // 20, 200), len(self.search._x0)))
        points = self.home.points(self.rng.random((size, self.dim)))
        for row in range(size // 2 if self.scales.loose else 0):
            points[row] = self._whole_view(True).points(self.rng.random((1, self.dim)))[0]
        return points

    def descend_from_x0(self) -> Turn | None:
        """A start is often in the right basin even where a random point is lower."""
        return None if self.x0 is None else self.descend((self.x0, self._x0_value))

    def descend(
        self, start: tuple[Array, float] | None = None, closely: bool = False
    ) -> Turn | None:
        if self.integers.all():
            return self.step(start)
        if self.dim > _MAX_DESCENT_DIM:
            return None
        point, value = start or (self.best, self.record)
        view, moving = self.view_at(point, closely), ~self.integers
        units = view.units(point)
        phase: Phase = Descent(units[moving], value, self.record, self.width)
        if self.integers.any():
            phase = Partial(phase, units, moving)
        slopes = _MAX_SLOPES_IF_LOOSE if self.scales.loose else _MAX_SLOPES
        patience = slopes * self.dim * max(1, self.dim / 20)
        allowed = min(_MAX_LOCAL_SHARE * self.search.max_evals_, patience) + 1
        return Turn(phase, view, allowed, point, value)

    def step(self, start: tuple[Array, float] | None = None) -> Turn:
        point, value = start or (self.best, self.record)
        view, moving = self.view_at(point), self.integers
        units = view.units(point)
        steps = Steps(self.rng, units[moving], value, view.cells[moving], self.width)
        return Turn(Partial(steps, units, moving), view, math.inf, point, value)

    def test_for_sum(self) -> Turn:
        view = self.view_at(self.best) if self.scales.starts_small else self.home
        test = SumTest(self.rng, view.units(self.best), self.record, self.width)
        self.then(partial(self.split, test, view))
        return Turn(test, view)

    def split(self, test: SumTest, view: View) -> Turn | None:
        budget = _MAX_LOCAL_SHARE * self.left
        if not test.passed or budget < 5 * self.dim:
            return None
        return Turn(Coordinates(test.start, test.value, budget, view.cells, self.width), view)

    def _diffusion(self, view: View, mean: Array, step: float, size: int, rival: float) -> Phase:
        return Diffusion(self.rng, mean, step, self.whole(size), rival, view.cells)

    def diffuse(self) -> Turn:
        view = self.view_at(self.best)
        phase = self._diffusion(view, view.units(self.best), 0.15, self._size, math.inf)
        if self.scales.loose:  # the first basin is seldom the right one
            return Turn(phase, view, 0.03 * self.search.max_evals_)
        return Turn(phase, view, max(0.1 * self.search.max_evals_, 1000 * self.dim))

    def diffuse_again(self, logarithmic: bool) -> Turn:
        # Each restart is larger, as far as the budget leaves it enough generations.
        affordable = self.left // (60 + 6 * min(self.dim, 100))
        largest = min(3 * self._size, affordable, self.search._most_rows() // 100)
        self._size = max(usual_size(self.dim), largest)
        view = self._whole_view(logarithmic)
        mean = (view.units(self.best) + self.rng.random(self.dim)) / 2
        return Turn(self._diffusion(view, mean, 0.2, self._size, self.record), view)

    def begin_with(self, phase: Phase, view: View, allowed: float = math.inf) -> Turn:
        """Take a turn, and then descend from its best point."""
        if self.integers.any() and not self.integers.all():
            self.then(self._step_on)
        self.then(self._descend_on)
        return Turn(phase, view, allowed)

    def _descend_on(self) -> Turn | None:
        return self.descend(self.turn.found)

    def _step_on(self) -> Turn:
        return self.step(self.turn.found)

    def begin_anywhere(self, logarithmic: bool) -> Turn:
        # Most of a loose box is flat or fails, so a start is the best of several.
        count = self.whole(12 * self.dim if self.scales.loose else 1)
        sample = Sample(self.rng.random((count, self.dim)))
        return self.begin_with(sample, self._whole_view(logarithmic))

    def begin_nearby(self) -> Turn:
        """Draw a few of the best point's variables again."""
        view = self._whole_view(self.scales.loose and self.rng.random() < 0.7, keep_best=True)
        shape = self.whole(2 * min(self.dim, 20)), self.dim
        redrawn = self.rng.random(self.dim).argsort() < self.rng.integers(1, min(self.dim, 4) + 1)
        units = np.where(redrawn, self.rng.random(shape), view.units(self.best))
        return self.begin_with(Sample(units), view)

    def evolve(self) -> Turn | None:
        # On a smaller budget, and in most of a loose box, restarts do better.
        if self.search.max_evals_ / self.dim < min(5000, 500 * self.dim):
            return None
        budget = (0.24 if self.scales.loose else 0.8) * self.left
        least_generations = min(400, 50 * self.dim)
        size = int(min(20 * self.dim, budget / least_generations, self.search._most_rows() // 100))
        view = self.view_at(self.best) if self.scales.starts_small else self._whole_view(False)
        return Turn(Evolution(self.rng, self.dim, max(size, 10), budget, self.width), view)

    def refine(self) -> Turn:
        view, size = self.view_at(self.best), usual_size(self.dim)
        return Turn(self._diffusion(view, view.units(self.best), 1e-3, size, math.inf), view)
