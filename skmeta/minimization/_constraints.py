"""SciPy's constraint types, reduced to slacks (met at 0 or more) and residuals (met at 0)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._checks import Array

EQUALITY_TOLERANCE = 1e-6


@dataclass
class _Linear:
    matrix: Array
    takes_rows = True

    def __call__(self, points: Array) -> Array:
        # Unlike BLAS, this rounds the same however a batch is split between workers.
        return np.einsum("ij,kj->ik", points, self.matrix)


class _Constraint:
    """low <= function(x, *args) <= high, for each of the function's outputs."""

    def __init__(self, function: Callable[..., Any], args: Any, low: Any, high: Any) -> None:
        if not callable(function):
            raise ValueError(f"its function must be callable; got {function!r}")
        self.function, self.args = function, tuple(args)
        self.takes_rows = getattr(function, "takes_rows", False)
        self.low, self.high = np.broadcast_arrays(np.ravel(low) * 1.0, np.ravel(high) * 1.0)
        if not (self.low <= self.high).all():
            raise ValueError(f"lb={low!r} must not be above ub={high!r}")
        self.equal = self.low == self.high

    def outputs(self, points: Array, vectorized: bool) -> Array:
        if not self.takes_rows:
            try:
                outputs = [self.function(point, *self.args) for point in points.copy()]
            except IndexError:
                if not vectorized:
                    raise
                self.takes_rows = True  # written for rows, like the objective
        if self.takes_rows:
            outputs = self.function(points.copy(), *self.args)
        table = np.asarray(outputs, dtype=float)
        if table.shape[:1] != (len(points),) or len(self.low) not in (1, table[0].size):
            raise ValueError(
                f"A constraint with {len(self.low)} bounds gave values of shape {table.shape} "
                f"for {len(points)} points; it must give one value per bound for each point."
            )
        return table.reshape(len(points), -1)

    def split(self, outputs: Array) -> tuple[list[Array], Array]:
        low, high, equal = (
            np.broadcast_to(part, outputs.shape[1]) for part in (self.low, self.high, self.equal)
        )
        floors, ceilings = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
        slacks = [outputs[:, floors] - low[floors], high[ceilings] - outputs[:, ceilings]]
        return slacks, outputs[:, equal] - low[equal]


def _parse(spec: Any, dim: int) -> _Constraint:
    if isinstance(spec, NonlinearConstraint):
        return _Constraint(spec.fun, (), spec.lb, spec.ub)
    if isinstance(spec, Bounds):
        return _Constraint(np.asarray, (), spec.lb, spec.ub)
    if isinstance(spec, LinearConstraint):
        matrix = np.array(spec.A.toarray() if sparse.issparse(spec.A) else spec.A, dtype=float)
        if matrix.shape[1] != dim:
            raise ValueError(f"A has {matrix.shape[1]} columns, but there are {dim} variables")
        return _Constraint(_Linear(matrix), (), spec.lb, spec.ub)
    if not isinstance(spec, dict):
        raise ValueError(
            f"expected a NonlinearConstraint, a LinearConstraint or a dict; got {spec!r}"
        )
    kind = str(spec.get("type")).lower()
    if kind not in ("eq", "ineq") or "fun" not in spec:
        raise ValueError(f"a dict needs 'fun', and 'type' as 'eq' or 'ineq'; got {spec!r}")
    return _Constraint(spec["fun"], spec.get("args", ()), 0, 0 if kind == "eq" else np.inf)


class Constraints:
    def __init__(self, specs: Any, dim: int, vectorized: bool) -> None:
        if not isinstance(specs, list | tuple):
            specs = [] if specs is None else [specs]
        self._vectorized = vectorized
        self._all = []
        for index, spec in enumerate(specs):
            try:
                self._all.append(_parse(spec, dim))
            except ValueError as error:
                raise ValueError(f"constraints[{index}]: {error}.") from None
        self._equalities = [constraint for constraint in self._all if constraint.equal.any()]
        self.has_equalities = bool(self._equalities)

    def __bool__(self) -> bool:
        return bool(self._all)

    def measure(self, points: Array) -> tuple[Array, Array]:
        """Return the slacks and the residuals, with a row per point."""
        parts = [c.split(c.outputs(points, self._vectorized)) for c in self._all]
        slacks = np.hstack([slack for pair, _ in parts for slack in pair])
        return slacks, np.hstack([residuals for _, residuals in parts])

    def residuals(self, points: Array) -> Array:
        return np.hstack(
            [c.split(c.outputs(points, self._vectorized))[1] for c in self._equalities]
        )

    def definition(self) -> list[Any]:
        return [
            [getattr(c.function, "matrix", c.function), c.args, c.low, c.high] for c in self._all
        ]


def violations(slacks: Array, residuals: Array) -> Array:
    """Return each point's total violation: 0 if feasible, NaN if a constraint is undefined."""
    excess = np.maximum(np.abs(residuals) - EQUALITY_TOLERANCE, 0)
    return np.maximum(-slacks, 0).sum(axis=1) + excess.sum(axis=1)


def costs(values: Array, violation: Array) -> Array:
    """Fold Deb's rules into one number, so that optimizers need know nothing of constraints.

    Feasible points keep their values. Infeasible ones lie above all of those, in order of
    violation and with its full precision. A feasible point with no value comes last.
    """
    feasible = np.where(values < np.inf, np.minimum(values, 1e150), np.inf)
    return np.where(violation == 0, feasible, 1e200 * np.maximum(np.fmin(violation, 1e100), 1e-49))
