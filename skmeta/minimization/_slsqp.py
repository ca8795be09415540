"""Refine a constrained point with SLSQP, which can follow a constraint's edge exactly."""

import contextlib
import warnings
from typing import Any

import numpy as np
from scipy import optimize

from .._blas import one_thread
from .._checks import Array
from ._run import Run

_DIFFERENCE = 1e-8
# SLSQP ends on either side of an edge. Aiming this far inside makes its answer feasible.
_MARGIN = 1e-11
# How far to keep from the bounds once a function has failed on one.
_WALL_MARGIN = 1e-14
_MAX_ITERATIONS = 60
_MAX_TRIES = 4


class _GiveUp(Exception):
    pass


class Slsqp:
    """It sees continuous variables in units of `reach`, and every function with a slope of 1."""

    def __init__(self, run: Run, start: Array, reach: Array, until: int, keep_inside: bool) -> None:
        self._run, self._start, self._until = run, start, until
        self._free = run.box.continuous
        self._reach = reach[self._free]
        self._ends = run.box.lower[self._free], run.box.upper[self._free]
        self._low, self._high = (self._ends - start[self._free]) / self._reach
        # Where fun may not see a breach, the probes for a slope need room too.
        self._margin = 2 * _DIFFERENCE if keep_inside else _MARGIN
        self._wall_margin = 0.0
        # A row holds the objective, the slacks, and from this column on the residuals.
        self._split = 0
        self._asked: bytes | None = None
        self._slopes: Array | None = None
        self._sloped_at: bytes | None = None
        self._limit = contextlib.ExitStack()

    def _measure(self, units: Array) -> Array:
        if self._run.nfev + len(units) > self._until:
            raise _GiveUp
        points, room = np.tile(self._start, (len(units), 1)), self._wall_margin * self._reach
        points[:, self._free] = np.clip(
            self._start[self._free] + units * self._reach,
            self._ends[0] + room,
            self._ends[1] - room,
        )
        slopes = None
        if self._slopes is not None:
            slopes = np.zeros((len(self._slopes) - self._split, len(self._start)))
            slopes[:, self._free] = self._slopes[self._split :] / self._reach
        self._limit.close()  # the solver keeps to one thread, but the user's function need not
        batch, _ = self._run.evaluate(points, repair=False, slopes=slopes)
        self._limit.enter_context(one_thread())
        if self._asked is None:
            self._split = 1 + batch.slacks.shape[1]
        return batch.table()

    def _values(self, unit: Array) -> Array:
        if not np.isfinite(unit).all():
            raise _GiveUp
        if unit.tobytes() != self._asked:
            self._answer, self._asked = self._answer_at(unit), unit.tobytes()
        return self._answer

    def _answer_at(self, unit: Array) -> Array:
        """Where there is no value, extend that of a point nearby; failing that, give a high one."""
        near = unit.copy()
        for _ in range(_MAX_TRIES):
            row = self._measure(near[None])[0]
            if np.isfinite(row).all():
                self._near, self._row, self._is_sound = near, row, True
                return row if self._slopes is None else row + self._slopes @ (unit - near)
            near = self._away_from_failure(near, row)
        if self._slopes is None:
            raise _GiveUp
        self._is_sound = False
        row = self._row + self._slopes @ (unit - self._near)
        row[0] = self._row[0] + 1e3 * self._scales[0]
        return row

    def _away_from_failure(self, unit: Array, row: Array) -> Array:
        """Step back over the edges that are broken, and off the walls. Or it was chance."""
        if np.minimum(unit - self._low, self._high - unit).min() <= _WALL_MARGIN:
            self._wall_margin = _WALL_MARGIN
        broken = 1 + np.flatnonzero(row[1 : self._split] < 0)
        if self._slopes is None or len(broken) == 0:
            return unit
        # Half as far again, since the slopes are those of an older point.
        wanted = self._margin - 1.5 * row[broken] / self._scales[broken]
        move = np.linalg.lstsq(self._slopes[broken] / self._scales[broken, None], wanted, None)[0]
        return np.clip(unit + move, self._low, self._high)

    def _slopes_at(self, unit: Array) -> Array:
        self._values(unit)
        if not self._is_sound:
            raise _GiveUp
        if self._slopes is None or self._sloped_at != self._asked:
            self._slopes, self._sloped_at = self._differences(), self._asked
        return self._slopes

    def _differences(self) -> Array:
        near = self._near
        steps = np.where(self._high - near < near - self._low, -_DIFFERENCE, _DIFFERENCE)
        slopes, missing = np.zeros((len(self._row), len(near))), np.arange(len(near))
        for _ in range(_MAX_TRIES):
            table = self._measure(near + np.diag(steps)[missing])
            sound = np.isfinite(table).all(axis=1)
            if sound.any():
                slopes[:, missing[sound]] = (table[sound] - self._row).T / steps[missing[sound]]
            if len(missing := missing[~sound]) == 0:
                break
            steps = np.where(
                (near - steps > self._low) & (near - steps < self._high), -steps, steps
            )
        return slopes

    def solve(self) -> None:
        with self._limit, contextlib.suppress(_GiveUp), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            first = np.zeros(len(self._reach))
            self._scales = np.linalg.norm(self._slopes_at(first), axis=1)
            self._scales[self._scales == 0] = 1
            # SLSQP does not cope with far bounds. A later solve can go on from these.
            low, high = np.maximum(self._low, -1e3), np.minimum(self._high, 1e3)
            optimize.minimize(
                lambda unit: self._values(unit)[0] / self._scales[0],
                first,
                jac=lambda unit: self._slopes_at(unit)[0] / self._scales[0],
                method="SLSQP",
                bounds=optimize.Bounds(low, high),
                constraints=self._constraints(),
                options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-13},
            )

    def _constraints(self) -> list[dict[str, Any]]:
        def constraint(kind: str, rows: slice, margin: float) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda unit: (self._values(unit) / self._scales)[rows] - margin,
                "jac": lambda unit: (self._slopes_at(unit) / self._scales[:, None])[rows],
            }

        constraints = []
        if self._split > 1:
            constraints.append(constraint("ineq", slice(1, self._split), self._margin))
        if self._split < len(self._scales):
            constraints.append(constraint("eq", slice(self._split, None), 0))
        return constraints
