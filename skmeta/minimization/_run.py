"""The books of one minimization: its budget, its best point and its reasons to stop."""

import math
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from .._checks import Array
from .._progress import Progress
from ._batch import UNCONSTRAINED, Batch, join
from ._box import Box
from ._checkpoint import Checkpoint
from ._evaluation import Evaluator
from ._outputs import check_same_constraints
from ._visited import Visited

MESSAGES = {
    "max_evals": "Used all of max_evals.",
    "max_time": "Reached max_time.",
    "target": "Reached the target.",
    "tol": "Further restarts gained no more than tol.",
    "settled": "Finished the repeated evaluations of the best points.",
    "exhausted": "Evaluated every point.",
    "callback": "Stopped by the callback.",
    "interrupted": "Interrupted.",
    "unfinished": "The run has not ended yet.",
    "error": "Ended by an error.",
}
_HISTORY = np.dtype([("nfev", np.int64), ("fun", float), ("maxcv", float)])


class Stop(Exception):
    """Ends a run from any depth. Its argument is a key of MESSAGES."""


class Best(NamedTuple):
    x: Array = np.empty(0)
    cost: float = math.inf
    fun: float = math.nan
    maxcv: float = 0.0
    feasible: bool = True
    # The values of the inequalities and of the equalities, if there are any.
    constraint_values: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, batch: Batch, row: int, cost: float) -> "Best":
        best = cls(batch.points[row], cost, float(batch.values[row]))
        if not batch.is_constrained:
            return best
        limits = batch.slacks[row], batch.residuals[row]
        misses = np.concatenate([[0.0], -limits[0], np.abs(limits[1])])
        is_feasible = bool(batch.violations()[row] == 0)
        return best._replace(
            maxcv=float(misses.max()) + 0.0, feasible=is_feasible, constraint_values=limits
        )


@dataclass(kw_only=True)
class Run:
    """`x` and `cost` are the best of the present restart, and `best` is that of all."""

    box: Box
    max_evals: int
    target: float | None
    # `Minimizer` uses none of the fields below.
    evaluator: Evaluator | None = None
    started: float = 0.0
    deadline: float | None = None
    callback: Callable[[OptimizeResult], Any] | None = None
    checkpoint: Checkpoint | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self.nfev = self.nit = 0
        self.best, self.is_noisy = Best(), False
        self.is_checking_noise = False
        self.begin_afresh()
        self._feasible_since: int | None = None
        # Under noise, the point that was chosen, and its values since then.
        self._measured: tuple[Array, list[float]] | None = None
        self._history = array("d")
        self.visited = None if self.box.continuous.any() else Visited(self.box)
        self._largest_miss = 0.0
        # The numbers of inequalities and equalities. They are sure once a point has had a value.
        self.widths, self._are_widths_sure = (0, 0), False

    def begin_afresh(self) -> None:
        self.x, self.cost = np.empty(0), math.inf

    def measure(self, point: Array) -> None:
        """From now on, the result is this point, with the mean of its further values."""
        self._measured = point, []

    def time_used(self) -> float:
        replaying = self.checkpoint is not None and self.checkpoint.replaying
        if self.deadline is None or replaying:
            return 0.0
        return (time.time() - self.started) / (self.deadline - self.started)

    def is_late(self) -> bool:
        return self.time_used() > 1

    def affordable(self) -> int:
        """Return the evaluations that are left, at the pace so far."""
        left, used = self.max_evals - self.nfev, self.time_used()
        return left if used < 0.5 else max(0, min(left, int(0.8 * self.nfev * (1 / used - 1))))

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
        batch = batch if batch.widths == self.widths else batch.widened(self.widths)
        cost = batch.costs()
        self._follow_best(batch, cost)
        return batch, cost

    def _follow_best(self, batch: Batch, cost: Array) -> tuple[int, float]:
        """Update `x` and `cost`, and return the batch's best row and its cost."""
        row = int(cost.argmin())
        lowest = cost.item(row)
        if lowest < self.cost or not len(self.x):
            self.x, self.cost = batch.points[row], lowest
        return row, lowest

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
            if len(points) and self.evaluator:
                fresh, error, _ = self.evaluator(points, repair)
                if len(fresh.values):
                    pieces.append(self.completed(fresh, slopes))
                    if checkpoint is not None:
                        checkpoint.save(points, pieces[-1])
                if error is not None:
                    raise error
        except BaseException:
            for piece in pieces:
                self.record(piece)
            raise
        return join(pieces)

    def completed(self, batch: Batch, slopes: Array | None = None) -> Batch:
        """Give new results all the constraints' columns, and the equalities' sizes."""
        if batch.slacks is UNCONSTRAINED and self.widths == (0, 0):
            return batch
        if batch.widths != self.widths:
            if self._are_widths_sure and np.isfinite(batch.values).any():
                check_same_constraints(self.widths, batch.widths)
            batch = batch.widened(max(batch.widths, self.widths))
        return self._with_sizes(batch, slopes) if batch.sizes.size else batch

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
        row, lowest = self._follow_best(batch, cost)
        if self._measured and (batch.points == self._measured[0]).all():
            self._average(batch, cost, self._measured[1])
        elif (lowest < self.best.cost and not self._measured) or self.nfev == 0:
            self.best = Best.of(batch, row, lowest)
            self._history.extend((self.nfev + row + 1, self.best.fun, self.best.maxcv))
            if self.best.feasible and self._feasible_since is None:
                self._feasible_since = self.nfev + row + 1
        self.nfev += len(cost)
        if not self._are_widths_sure:
            self.widths = max(self.widths, batch.widths)
            self._are_widths_sure = bool(np.isfinite(batch.values).any())
        if self.visited is not None:
            self.visited.add(batch)
        if batch.residuals.size:
            self._largest_miss = self._largest_miss_with(batch)
        if self.progress is not None:
            shown = self.best.fun if self.best.feasible and self.best.cost < math.inf else None
            self.progress.update(self.nfev / self.max_evals, self.nfev, shown)
        return cost

    def _average(self, batch: Batch, cost: Array, values: list[float]) -> None:
        values += batch.values[np.isfinite(batch.values)].tolist()
        if values:
            row = int(np.where(np.isfinite(batch.values), cost, -np.inf).argmax())
            self.best = Best.of(batch, row, cost[row])._replace(fun=float(np.mean(values)))

    def check_limits(self) -> None:
        # Under noise, a single value may be luck.
        target, best = None if self.is_noisy else self.target, self.best
        if target is not None and best.feasible and best.fun <= target:
            raise Stop("target")
        if self.visited is not None and self.visited.is_complete:
            raise Stop("exhausted")
        if self.nfev >= self.max_evals:
            raise Stop("max_evals")
        if self.deadline and self.nfev and self.is_late():
            raise Stop("max_time")

    def _call_back(self, callback: Callable[[OptimizeResult], Any], batch: Batch) -> None:
        state = self._state()
        # Not `values`, which on a dict is a method.
        state.update(batch_x=self.box.all_shown(batch.points), batch_fun=batch.values.copy())
        try:
            stop = callback(state)
        except StopIteration:  # SciPy's way to stop
            stop = True
        if stop:
            raise Stop("callback")

    def _state(self) -> OptimizeResult:
        best = self.best
        x = self.box.shown(best.x) if self.nfev else None
        state = OptimizeResult(x=x, fun=best.fun, nfev=self.nfev, nit=self.nit, maxcv=best.maxcv)
        if best.constraint_values:
            state.ineq, state.eq = map(np.copy, best.constraint_values)
        return state

    def result(self, reason: str) -> OptimizeResult:
        fault, best = "", self.best
        if not self.nfev:
            fault = " No result has been told."
        elif not best.feasible:
            fault = " No feasible point was found; x is the least infeasible one."
        elif not math.isfinite(best.fun):
            fault = " The best value is not finite."
        elif self.target is not None and best.fun > self.target:
            fault = " The target was not reached."
        result = self._state()
        result.success = not fault and reason not in ("interrupted", "error")
        result.message = MESSAGES[reason] + fault
        result.feasible_since = self._feasible_since
        result.history = np.empty(len(self._history) // 3, dtype=_HISTORY)
        for column, name in enumerate(("nfev", "fun", "maxcv")):
            result.history[name] = self._history[column::3]
        if self.is_noisy:
            _report_noise(result, self._measured[1] if self._measured else [])
        return result


def _report_noise(result: OptimizeResult, values: list[float]) -> None:
    if len(values) < 2:
        result.fun_error = math.nan
        result.message += " The function is noisy, and fun is a single value, which may be luck."
        return
    result.fun_error = float(np.std(values, ddof=1) / math.sqrt(len(values)))
    result.message += (
        f" The function is noisy, so x was chosen by repeated evaluations. fun is the mean of "
        f"{len(values)} fresh ones, with a standard error of {result.fun_error:.2g}."
    )
    last = np.array([(result.nfev, result.fun, result.maxcv)], dtype=_HISTORY)
    early = result.history["nfev"] < (result.feasible_since or 0)
    result.history = np.append(result.history[early | (result.history["fun"] > result.fun)], last)
