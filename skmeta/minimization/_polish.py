"""Refine a constrained point with SLSQP, which can follow a constraint's edge exactly."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import optimize

from .._blas import one_thread
from .._checks import Array
from ._objective import Objective
from ._run import Run

_DIFFERENCE = 1e-8
# SLSQP ends on either side of an edge. Aiming this far inside makes its answer feasible.
_MARGIN = 1e-11
_MAX_ITERATIONS = 60


class _GiveUp(Exception):
    pass


class _Local:
    """The continuous variables as a unit cube, with every function scaled to a slope of 1."""

    def __init__(self, run: Run, objective: Objective, start: Array, until: int) -> None:
        self.run, self.start, self.until = run, start, until
        self.free = ~objective.integers & (objective.upper > objective.lower)
        self.lower, self.upper = objective.lower[self.free], objective.upper[self.free]
        self.first = (start[self.free] - self.lower) / (self.upper - self.lower)
        self._values: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}
        self._limit = contextlib.ExitStack()

    def _measure(self, units: Array) -> Array:
        if self.run.nfev + len(units) > self.until:
            raise _GiveUp
        points = np.tile(self.start, (len(units), 1))
        points[:, self.free] = np.clip(
            self.lower + units * (self.upper - self.lower), self.lower, self.upper
        )
        self._limit.close()  # the solver keeps to one thread, but the user's function need not
        batch, _ = self.run.evaluate(points, repair=False)
        self._limit.enter_context(one_thread())
        self._n_slacks = batch.slacks.shape[1]
        table = np.column_stack([batch.values, batch.slacks, batch.residuals])
        if not np.isfinite(table).all():
            raise _GiveUp
        return table

    def values(self, unit: Array) -> Array:
        if not np.isfinite(unit).all():
            raise _GiveUp
        if unit.tobytes() not in self._values:
            self._values = {unit.tobytes(): self._measure(unit[None])[0]}
        return self._values[unit.tobytes()]

    def slopes(self, unit: Array) -> Array:
        if unit.tobytes() not in self._slopes:
            steps = np.where(unit > 0.5, -_DIFFERENCE, _DIFFERENCE)
            changes = self._measure(unit + np.diag(steps)) - self.values(unit)
            self._slopes = {unit.tobytes(): changes.T / steps}
        return self._slopes[unit.tobytes()]

    def solve(self) -> None:
        with self._limit, contextlib.suppress(_GiveUp):
            self._run_slsqp()

    def _run_slsqp(self) -> None:
        scales = np.linalg.norm(self.slopes(self.first), axis=1)
        scales[scales == 0] = 1

        def constraint(kind: str, rows: slice, margin: float) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda unit: (self.values(unit) / scales)[rows] - margin,
                "jac": lambda unit: (self.slopes(unit) / scales[:, None])[rows],
            }

        split = 1 + self._n_slacks
        constraints = [constraint("ineq", slice(1, split), _MARGIN)] * (split > 1)
        constraints += [constraint("eq", slice(split, None), 0)] * (split < len(scales))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            optimize.minimize(
                lambda unit: self.values(unit)[0] / scales[0],
                self.first,
                jac=lambda unit: self.slopes(unit)[0] / scales[0],
                method="SLSQP",
                bounds=[(0, 1)] * len(self.first),
                constraints=constraints,
                options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-13},
            )


def _integer_neighbours(point: Array, objective: Objective) -> Iterator[Array]:
    for column in objective.integers.nonzero()[0]:
        for step in (-1, 1):
            neighbour = point.copy()
            neighbour[column] += step
            if objective.lower[column] <= neighbour[column] <= objective.upper[column]:
                yield neighbour


def polish(run: Run, objective: Objective, start: Array, max_evals: int) -> None:
    """Solve from `start`, then from the best point's integer neighbours while they gain."""
    until, starts = run.nfev + max_evals, [start]
    tried = set()
    while starts and run.nfev < until:
        point, cost = starts.pop(0), run.cost
        local = _Local(run, objective, point, until)
        integers = tuple(np.rint(point[objective.integers]))
        if integers in tried or not 0 < len(local.first) <= 200:
            continue
        tried.add(integers)
        local.solve()
        if run.cost < cost or point is start:
            starts = list(_integer_neighbours(run.x, objective))
