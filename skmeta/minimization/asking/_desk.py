"""Hand out a paused search's points, and take results back in any order."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from .._batch import Batch, join
from .._definition import Definition
from .._outputs import side_by_side
from .._run import Run, Stop
from ._fillers import Fillers
from ._paused import Paused

# The search stops waiting for a point after this many further results for each pending point. In
# random order, one point in fifty takes that long.
_PATIENCE = 4
# A told point is a pending one if it agrees to about five digits, as after a text file.
_SAME_POINT = 2e-5
# Within this fraction of each variable's reach, it is a rough setting of a pending point.
_ROUGH_SETTING = 0.01
# After so many points that are known or must not be evaluated, there may be no others.
_MOST_TRIES = 1_000


class _Request(NamedTuple):
    points: Array
    repair: bool
    slopes: Array | None


@dataclass(eq=False)
class _Slot:
    """One point on its way to the user and back."""

    asked: Array
    point: Array
    sizes: Array | None
    slopes: Array | None
    # The number of results after which the search goes on without it.
    due: float = np.inf
    is_out: bool = False
    result: Batch | None = None


@dataclass(kw_only=True)
class _ToldRun(Run):
    """Its results are recorded as they are told, so the search only waits for them."""

    wait: Callable[[_Request], Batch] | None = None

    def _advance(self, points: Array, repair: bool, slopes: Array | None) -> tuple[Batch, Array]:
        assert self.wait is not None
        batch = self.wait(_Request(points, repair, slopes))
        self.nit += 1
        self.check_limits()
        return batch, batch.costs()


class Desk:
    """Tracks the pending points, and passes their results to the paused search.

    The same calls lead to the same state, so a list of the calls is all that needs saving.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition, self._box = definition, definition.box
        self.run = _ToldRun(box=self._box, max_evals=definition.max_evals, target=definition.target)
        self._rng = np.random.default_rng([definition.seed, 1])
        self._fillers = Fillers(self._box, self._rng) if self._box.free.any() else None
        self._search: Paused | None = None
        self._close: Callable[[], Any] = lambda: None
        # The points of the search's present batch, and all that the user has.
        self._batch: list[_Slot] = []
        self._pending: list[_Slot] = []
        self._known: dict[bytes, Batch] = {}
        self._is_exhausted = False

    @property
    def reason(self) -> str | None:
        """Why no more points are handed out, if that is so."""
        try:
            self.run.check_limits()
        except Stop as stop:
            if str(stop) != "exhausted" or not self._pending:
                return str(stop)
        if self._search and self._search.result in ("tol", "settled"):
            return str(self._search.result)
        return "exhausted" if self._is_exhausted and not self._pending else None

    def ask(self, n: int) -> Array:
        run = self.run
        points: list[Array] = []
        while len(points) < min(n, run.max_evals - run.nfev):
            slot = self._from_search() if self.reason is None else None
            if self.reason or (slot := slot or self._filler()) is None:
                break
            slot.is_out = True
            self._pending.append(slot)
            points.append(slot.point)
        for slot in self._pending[len(self._pending) - len(points) :]:
            slot.due = run.nfev + _PATIENCE * len(self._pending)
        return np.reshape(points, (len(points), len(self._box.lower)))

    def _from_search(self) -> _Slot | None:
        for _ in range(_MOST_TRIES):
            for slot in self._batch:
                if not slot.is_out and slot.result is None and self._is_needed(slot):
                    return slot
            is_waiting = any(s.result is None and self.run.nfev < s.due for s in self._batch)
            if is_waiting or (self._search and self._search.result):
                break
            self._resume_search()
        return None

    def _resume_search(self) -> None:
        reply = None
        if self._search is None:
            run, search = self.run, self._definition.search(self.run)

            def finish(wait: Callable[[_Request], Batch]) -> str:
                run.wait = wait
                return search.finish()

            self._search = Paused(finish)
            self._close = weakref.finalize(self, self._search.close)
        else:
            rows = [slot.result or self._failure(slot.point) for slot in self._batch]
            reply = self.run.completed(join(rows))
            if self.run.visited is not None:  # also those that were never evaluated
                self.run.visited.add(reply)
        request = self._search.resume(reply)
        self._batch = self._slots(request) if request else []

    def _slots(self, request: _Request) -> list[_Slot]:
        points, sizes = request.points, None
        if request.repair:
            points, sizes = self._definition.constraints.repaired(points)
        return [
            _Slot(asked, point, None if sizes is None else sizes[row : row + 1], request.slopes)
            for row, (asked, point) in enumerate(zip(request.points, points, strict=True))
        ]

    def _is_needed(self, slot: _Slot) -> bool:
        """Tell whether the user must evaluate it. Otherwise it gets its result here."""
        run, key = self.run, (slot.point + 0.0).tobytes()
        is_repeat = run.is_noisy or run.is_checking_noise
        if key in self._known and not is_repeat:
            slot.result = self._known[key]
        elif not self._definition.constraints.is_safe(slot.point):
            slot.result = self.read(self._failure(slot.point), slot.sizes)
        elif twin := next((s for s in self._pending if (s.point == slot.point).all()), None):
            if is_repeat:
                return True
            self._batch = [twin if each is slot else each for each in self._batch]
            return False
        return slot.result is None

    def _failure(self, point: Array) -> Batch:
        return Batch(point[None], np.array([np.nan]))

    def _filler(self) -> _Slot | None:
        run, box = self.run, self._box
        pending = np.reshape([slot.point for slot in self._pending], (-1, len(box.lower)))
        for attempt in range(_MOST_TRIES if self._fillers else 0):
            assert self._fillers is not None
            asked = self._fillers.propose(pending, uses_model=attempt == 0)
            if attempt > 10 and not box.is_open:
                lower, upper = box.search_bounds().T
                [asked] = box.complete(self._rng.uniform(lower, upper, (1, len(lower))))
            [slot] = self._slots(_Request(asked[None], True, None))
            is_new = (slot.point + 0.0).tobytes() not in self._known
            is_new &= not (pending == slot.point).all(axis=1).any()
            if is_new and self._definition.constraints.is_safe(slot.point):
                return slot
        # While points are pending, the search may yet find new ones that these draws missed.
        self._is_exhausted = run.visited is not None and not self._pending
        return None

    def read(self, returned: Batch, sizes: Array | None = None) -> Batch:
        """Add the values of the given constraints to one point's result. It changes nothing."""
        constraints = self._definition.constraints
        if not constraints:
            return returned
        calls, magnitudes = constraints.call(returned.points), self._box.sizes(returned.points)
        if not calls.safe[0]:  # it is infeasible, and the other constraints must not see it
            returned = self._failure(returned.points[0])
        return side_by_side(constraints.tabulate([calls], magnitudes, sizes), returned)

    def tell(self, returned: Batch) -> None:
        run, point = self.run, returned.points[0]
        was_waiting, record = bool(self._pending), run.best.cost
        if slot := self._take_pending(point):
            is_same = (np.abs(slot.point - point) <= _SAME_POINT * self._box.sizes(point)).all()
            point = slot.point if is_same else point
            returned = returned._replace(points=point[None])
        result = self.read(returned, slot.sizes if slot else None)
        result = run.completed(result, slot.slopes if slot else None)
        cost = float(run.record(result)[0])
        self._known[(point + 0.0).tobytes()] = result
        if self._fillers:
            self._fillers.learn(result, cost, slot.asked if slot else point)
        if slot:
            slot.result = result._replace(points=slot.point[None])
            return
        # A point that was not asked for is free if none is pending. Otherwise it may be a pending
        # point that the user changed, so it counts against max_evals.
        run.max_evals += not was_waiting
        if cost < record and self._search and not run.is_noisy:
            self.restart()

    def restart(self) -> None:
        """Let the next search begin at the best point so far."""
        self._close()
        self._search, self._batch, self.run.is_checking_noise = None, [], False

    def mark_pending(self, points: Array) -> None:
        """Mark logged points as pending, where the search no longer reproduces them."""
        self._pending += [_Slot(point, point, None, None, is_out=True) for point in points]

    def _take_pending(self, point: Array) -> _Slot | None:
        if not self._pending:
            return None
        points = np.array([slot.point for slot in self._pending])
        # The last term is for a narrow range that lies far from zero.
        allowed = _ROUGH_SETTING * self._box.reach(point) + _SAME_POINT * np.abs(point)
        allowed = np.where(self._box.continuous, allowed, 1e-9)
        distances = (np.abs(points - point) / allowed).max(axis=1)
        return self._pending.pop(distances.argmin()) if distances.min() <= 1 else None
