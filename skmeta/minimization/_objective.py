"""The user's problem, evaluated at a batch of points. This part runs in the workers."""

import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ._batch import Batch
from ._box import Box
from ._constraints import Calls, Constraints
from ._projection import project, project_linearly


class Evaluated(NamedTuple):
    """The first points of those asked for: all, unless time ran out or an error came."""

    batch: Batch
    error: BaseException | None = None
    # Pickling drops an error's traceback.
    trace: str = ""


class Objective:
    def __init__(
        self, fun: Callable[..., Any], box: Box, constraints: Constraints, vectorized: bool
    ) -> None:
        if not callable(fun):
            raise ValueError(f"fun must be callable; got {fun!r}.")
        self.fun, self.box, self.constraints, self.vectorized = fun, box, constraints, vectorized

    def __call__(
        self, args: tuple[Any, ...], points: Array, repair: bool, deadline: float | None
    ) -> Evaluated:
        if self.vectorized and not self.constraints:
            return self._all_at_once(points, args)
        outputs: list[Any] = []
        calls: list[Calls] = []
        error, trace, sizes = None, "", None
        try:
            if self.constraints:
                if repair and self.constraints.has_repairs and self.box.continuous.any():
                    points, sizes = self._repair(points)
                self._with_constraints(outputs, calls, points, args, deadline)
            else:
                self._one_by_one(outputs, points, args, deadline)
        except BaseException as raised:
            error, trace = raised, traceback.format_exc()
        values = _check_values(outputs, len(outputs), vectorized=False)
        batch = Batch(points[: len(values)], values)
        if calls:
            magnitudes = self.box.sizes(batch.points)
            batch = Batch(*batch[:2], *self.constraints.tabulate(calls, magnitudes, sizes))
        return Evaluated(batch, error, trace)

    def _repair(self, points: Array) -> tuple[Array, Array | None]:
        if planes := self.constraints.planes:
            return project_linearly(*planes, points, self.box), None
        return project(self.constraints.residuals, points, self.box)

    def _all_at_once(self, points: Array, args: tuple[Any, ...]) -> Evaluated:
        try:
            return Evaluated(Batch(points, self._rows(points, args)))
        except BaseException as error:
            return Evaluated(Batch(points[:0], np.empty(0)), error, traceback.format_exc())

    def _rows(self, points: Array, args: tuple[Any, ...]) -> Array:
        return _check_values(self.fun(points.copy(), *args), len(points), vectorized=True)

    def _one_by_one(
        self, outputs: list[Any], points: Array, args: tuple[Any, ...], deadline: float | None
    ) -> None:
        fun, keep = self.fun, outputs.append
        for point in points.copy():  # the objective may change or keep its argument
            keep(output := fun(point, *args) if args else fun(point))
            if not isinstance(output, float):
                _check_values([output], 1, vectorized=False)
            if deadline and time.time() > deadline:
                break

    def _with_constraints(
        self,
        outputs: list[Any],
        calls: list[Calls],
        points: Array,
        args: tuple[Any, ...],
        deadline: float | None,
    ) -> None:
        """Call all functions of one point in a row, since they may share a simulation."""
        for part in [points] if self.vectorized else points[:, None]:
            called = self.constraints.call(part)
            if self.vectorized:
                values = np.full(len(part), np.nan)
                if called.safe.any():
                    values[called.safe] = self._rows(part[called.safe], args)
                outputs.extend(values.tolist())
            else:
                outputs.append(self.fun(part[0].copy(), *args) if called.safe[0] else np.nan)
                if not isinstance(outputs[-1], float):
                    _check_values(outputs[-1:], 1, vectorized=False)
            calls.append(called)
            if deadline and time.time() > deadline:
                break


def _check_values(outputs: Any, n: int, vectorized: bool) -> Array:
    try:
        values = np.array(outputs)
    except ValueError:  # numbers mixed with arrays
        values = np.concatenate([np.array(output, object).ravel() for output in outputs])
    if values.shape == (n,) and values.dtype == float:
        return values
    if vectorized and values.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"With vectorized=True, fun must return one value per row: shape ({n},) for {n} "
            f"points; got shape {values.shape}."
        )
    if values.size != n or values.dtype.kind not in "biufO" or None in values.ravel().tolist():
        raise ValueError(f"fun must return one real number per point; got {outputs[-1]!r:.200}.")
    return values.astype(float).ravel()
