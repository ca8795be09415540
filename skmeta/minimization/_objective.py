"""The user's problem, evaluated at a batch of points. This part runs in the workers."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from ._constraints import Constraints
from ._projection import project

UNCONSTRAINED = np.empty((0, 0))


class Batch(NamedTuple):
    points: Array
    values: Array
    slacks: Array = UNCONSTRAINED
    residuals: Array = UNCONSTRAINED


def join(batches: Sequence[Batch]) -> Batch:
    return (
        batches[0] if len(batches) == 1 else Batch(*map(np.concatenate, zip(*batches, strict=True)))
    )


class Objective:
    def __init__(
        self,
        fun: Callable[..., Any],
        lower: Array,
        upper: Array,
        integrality: Any,
        constraints: Any,
        vectorized: bool,
    ) -> None:
        if not callable(fun):
            raise ValueError(f"fun must be callable; got {fun!r}.")
        self.fun, self.vectorized = fun, vectorized
        self.constraints = Constraints(constraints, len(lower), vectorized)
        self.integers = _check_integrality(integrality, len(lower))
        self._rounds = bool(self.integers.any())
        self.lower = np.where(self.integers, np.ceil(lower), lower)
        self.upper = np.where(self.integers, np.floor(upper), upper)
        if (self.lower > self.upper).any():
            i = (self.lower > self.upper).argmax()
            raise ValueError(f"bounds[{i}] is ({lower[i]}, {upper[i]}), which holds no integer.")

    def search_bounds(self) -> Array:
        """Widen integer ranges by a half, so that rounding gives their ends a full share."""
        return np.column_stack([self.lower - self.integers / 2, self.upper + self.integers / 2])

    def __call__(
        self, args: tuple[Any, ...], points: Array, repair: bool, deadline: float | None
    ) -> Batch:
        """Evaluate the points; past the deadline, only the first ones."""
        if self._rounds:
            rounded = np.clip(np.rint(points), self.lower, self.upper) + 0.0
            points = np.where(self.integers, rounded, points)
        if not self.constraints:
            values = self._values(points, args, deadline)
            return Batch(points[: len(values)], values)
        if repair and self.constraints.has_equalities:
            points = project(
                self.constraints.residuals, points, self.lower, self.upper, ~self.integers
            )
        # Point by point under a deadline, since constraints can be the costly part.
        step = 1 if deadline and not self.vectorized else len(points)
        batches: list[Batch] = []
        for start in range(0, len(points), step):
            if deadline and batches and time.time() > deadline:
                break
            part = points[start : start + step]
            measured = self.constraints.measure(part)
            batches.append(Batch(part, self._values(part, args, None), *measured))
        return join(batches)

    def _values(self, points: Array, args: tuple[Any, ...], deadline: float | None) -> Array:
        fun, copies = self.fun, points.copy()  # the objective may change or keep its argument
        if self.vectorized:
            return _check_values(fun(copies, *args), len(points), vectorized=True)
        if deadline:
            outputs = []
            for point in copies:
                outputs.append(fun(point, *args))
                if time.time() > deadline:
                    break
        else:
            outputs = [fun(point, *args) for point in copies] if args else list(map(fun, copies))
        return _check_values(outputs, len(outputs), vectorized=False)


def _check_values(outputs: Any, n: int, vectorized: bool) -> Array:
    try:
        values = np.array(outputs)
    except ValueError:  # numbers mixed with arrays
        values = np.concatenate([np.ravel(output) for output in outputs])
    if values.shape == (n,) and values.dtype == float:
        return values
    if vectorized and values.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"With vectorized=True, fun must return one value per row: shape ({n},) for {n} "
            f"points; got shape {values.shape}."
        )
    if values.size != n or values.dtype.kind not in "biufO" or None in values.ravel().tolist():
        raise ValueError(f"fun must return one real number per point; got {outputs[0]!r:.200}.")
    return values.astype(float).ravel()


def _check_integrality(integrality: Any, dim: int) -> Array:
    flags = np.asarray(False if integrality is None else integrality)
    if flags.shape not in ((), (1,), (dim,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"integrality must be one True or False for each of the {dim} variables; "
            f"got {integrality!r:.200}."
        )
    return np.broadcast_to(flags, dim).astype(bool)
