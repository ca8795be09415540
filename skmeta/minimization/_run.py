"""The books of one minimization: its budget, its best point and its reasons to stop."""

import math
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._checks import Array
from .._progress import Progress
from ._batch import Batch, join
from ._box import Box
from ._checkpoint import Checkpoint
from ._evaluation import Evaluator
from ._visited import Visited

_MESSAGES = {
    "max_evals": "Used all of max_evals.",
    "max_time": "Reached max_time.",
    "target": "Reached the target.",
    "exhausted": "Evaluated every point.",
    "callback": "Stopped by the callback.",
    "interrupted": "Interrupted.",
    "error": "Ended by an error.",
}
_HISTORY = np.dtype([("nfev", np.int64), ("fun", float), ("maxcv", float)])


class Stop(Exception):
    """Ends a run from any depth. Its argument is a key of _MESSAGES."""


@dataclass
class Run:
    box: Box
    evaluator: Evaluator
    max_evals: int
    deadline: float | None
    target: float | None
    callback: Callable[[OptimizeResult], Any] | None
    checkpoint: Checkpoint | None
    progress: Progress | None

    def __post_init__(self) -> None:
        self.nfev = self.nit = 0
        self.x = np.empty(0)
        self.cost, self.fun, self.maxcv, self.feasible = math.inf, math.nan, 0.0, True
        self._history = array("d")
        self.visited = None if self.box.continuous.any() else Visited(self.box)
        self._largest_miss = 0.0

    def evaluate(
        self, points: Array, repair: bool = True, slopes: Array | None = None
    ) -> tuple[Batch, Array]:
        """Return the results and their costs, or raise Stop if the run ends with them.

        `slopes` are those of the residuals near these points, if the caller knows them.
        """
        if self.visited is None:
            return self._advance(points, repair, slopes)
        if len(unseen := self.visited.unseen(points)):
            self._advance(unseen, repair, slopes)
        batch = self.visited.recall(points)
        return batch, batch.costs()

    def _advance(self, points: Array, repair: bool, slopes: Array | None) -> tuple[Batch, Array]:
        n_asked, points = len(points), points[: self.max_evals - self.nfev]
        batch = self._fetch(points, repair, slopes)
        cost = self.record(batch)
        self.nit += 1
        if self.callback is not None:
            self._call_back(self.callback, batch)
        self.check_limits()
        if len(cost) < n_asked:
            raise Stop("max_time")
        return batch, cost

    def _fetch(self, points: Array, repair: bool, slopes: Array | None) -> Batch:
        checkpoint = self.checkpoint
        pieces: list[Batch] = []
        try:
            while checkpoint is not None and checkpoint.replaying and len(points):
                pieces.append(checkpoint.recall(points))
                points = points[len(pieces[-1].values) :]
            if len(points):
                fresh, error, _ = self.evaluator(points, repair)
                if len(fresh.values):
                    pieces.append(self._with_sizes(fresh, slopes) if fresh.sizes.size else fresh)
                    if checkpoint is not None:
                        checkpoint.save(points, pieces[-1])
                if error is not None:
                    raise error
        except BaseException:
            for piece in pieces:
                self.record(piece)
            raise
        return join(pieces)

    def _largest_miss_with(self, batch: Batch) -> float:
        misses = np.abs(batch.residuals)
        return misses.max(where=misses < np.inf, initial=self._largest_miss)

    def _with_sizes(self, batch: Batch, slopes: Array | None) -> Batch:
        """Where nothing else shows an equality's scale, take it from how far points have missed."""
        sizes = batch.sizes
        if slopes is not None and len(slopes) == sizes.shape[1]:
            sizes = sizes + np.einsum("ij,kj->ik", self.box.sizes(batch.points), np.abs(slopes))
        fallback = min(self._largest_miss_with(batch), 1)
        return batch._replace(sizes=np.where(sizes > 0, sizes, fallback))

    def record(self, batch: Batch) -> Array:
        cost = batch.costs()
        best = int(cost.argmin())
        if cost[best] < self.cost or self.nfev == 0:
            self.x, self.cost, self.fun = batch.points[best], cost[best], float(batch.values[best])
            if batch.is_constrained:
                misses = np.concatenate([[0.0], -batch.slacks[best], np.abs(batch.residuals[best])])
                self.maxcv = float(misses.max()) + 0.0
                self.feasible = bool(batch.violations()[best] == 0)
            self._history.extend((self.nfev + best + 1, self.fun, self.maxcv))
        self.nfev += len(cost)
        if self.visited is not None:
            self.visited.add(batch)
        if batch.residuals.size:
            self._largest_miss = self._largest_miss_with(batch)
        if self.progress is not None:
            shown = self.fun if self.feasible and self.cost < math.inf else None
            self.progress.update(self.nfev / self.max_evals, self.nfev, shown)
        return cost

    def check_limits(self) -> None:
        if self.target is not None and self.feasible and self.fun <= self.target:
            raise Stop("target")
        if self.visited is not None and self.visited.is_complete:
            raise Stop("exhausted")
        if self.nfev >= self.max_evals:
            raise Stop("max_evals")
        replaying = self.checkpoint is not None and self.checkpoint.replaying
        if self.deadline and self.nfev and not replaying and time.time() > self.deadline:
            raise Stop("max_time")

    def _call_back(self, callback: Callable[[OptimizeResult], Any], batch: Batch) -> None:
        state = self._state()
        # Not `values`, which on a dict is a method.
        state.update(batch_x=batch.points.copy(), batch_fun=batch.values.copy())
        try:
            stop = callback(state)
        except StopIteration:  # SciPy's way to stop
            stop = True
        if stop:
            raise Stop("callback")

    def _state(self) -> OptimizeResult:
        return OptimizeResult(
            x=self.x.copy(), fun=self.fun, nfev=self.nfev, nit=self.nit, maxcv=self.maxcv
        )

    def result(self, reason: str) -> OptimizeResult:
        fault = ""
        if not self.feasible:
            fault = " No feasible point was found; x is the least infeasible one."
        elif not math.isfinite(self.fun):
            fault = " The best value is not finite."
        elif self.target is not None and self.fun > self.target:
            fault = " The target was not reached."
        result = self._state()
        result.success = not fault and reason not in ("interrupted", "error")
        result.message = _MESSAGES[reason] + fault
        result.history = np.empty(len(self._history) // 3, dtype=_HISTORY)
        for column, name in enumerate(("nfev", "fun", "maxcv")):
            result.history[name] = self._history[column::3]
        return result
