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
from ._checkpoint import Checkpoint
from ._constraints import costs, violations
from ._evaluation import Evaluator
from ._objective import Batch, join

_MESSAGES = {
    "max_evals": "Used all of max_evals.",
    "max_time": "Reached max_time.",
    "target": "Reached the target.",
    "callback": "Stopped by the callback.",
    "interrupted": "Interrupted.",
}
_HISTORY = np.dtype([("nfev", np.int64), ("fun", float), ("maxcv", float)])


class Stop(Exception):
    """Ends a run from any depth. Its argument is a key of _MESSAGES."""


@dataclass
class Run:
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

    def evaluate(self, points: Array, repair: bool = True) -> tuple[Batch, Array]:
        """Return the results and their costs, or raise Stop if the run ends with them."""
        points = points[: self.max_evals - self.nfev]
        batch = self._fetch(points, repair)
        cost = self.record(batch)
        self.nit += 1
        if self.callback is not None:
            self._call_back(self.callback, batch)
        self.check_limits()
        if len(cost) < len(points):
            raise Stop("max_time")
        return batch, cost

    def _fetch(self, points: Array, repair: bool) -> Batch:
        checkpoint = self.checkpoint
        if checkpoint is None:
            return join(list(self.evaluator(points, repair)))
        pieces: list[Batch] = []
        try:
            while len(points) and checkpoint.replaying:
                pieces.append(checkpoint.recall(points))
                points = points[len(pieces[-1].values) :]
            if len(points):
                fresh = join(list(self.evaluator(points, repair)))
                checkpoint.save(points, fresh)
                pieces.append(fresh)
        except BaseException:
            for piece in pieces:
                self.record(piece)
            raise
        return join(pieces)

    def record(self, batch: Batch) -> Array:
        constrained = len(batch.slacks) > 0
        if constrained:
            violation = violations(batch.slacks, batch.residuals)
            cost = costs(batch.values, violation)
        else:
            cost = np.fmin(batch.values, np.inf)
        best = int(cost.argmin())
        if cost[best] < self.cost or self.nfev == 0:
            self.x, self.cost, self.fun = batch.points[best], cost[best], float(batch.values[best])
            if constrained:
                misses = np.concatenate([[0.0], -batch.slacks[best], np.abs(batch.residuals[best])])
                self.maxcv, self.feasible = float(misses.max()) + 0.0, bool(violation[best] == 0)
            self._history.extend((self.nfev + best + 1, self.fun, self.maxcv))
        self.nfev += len(cost)
        if self.progress is not None:
            shown = self.fun if self.feasible and self.cost < math.inf else None
            self.progress.update(self.nfev / self.max_evals, self.nfev, shown)
        return cost

    def check_limits(self) -> None:
        if self.target is not None and self.feasible and self.fun <= self.target:
            raise Stop("target")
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
        result.success = not fault and reason != "interrupted"
        result.message = _MESSAGES[reason] + fault
        result.history = np.empty(len(self._history) // 3, dtype=_HISTORY)
        for column, name in enumerate(("nfev", "fun", "maxcv")):
            result.history[name] = self._history[column::3]
        return result
