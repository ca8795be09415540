"""BFGS on finite differences. SciPy's solvers cannot be paused for ask and tell, or pickled."""

from collections import deque

import numpy as np

from ..._checks import Array
from ._phase import HUGE, Phase

_FORWARD_STEP, _CENTRAL_STEP = 1e-9, 3e-8
_MAX_BACKTRACKS = 8


class Descent(Phase):
    """`rival` is a value to beat: a descent that settles above it is not worth finishing."""

    def __init__(self, start: Array, value: float | None, rival: float) -> None:
        self._x, self._value, self._rival = start, value or 0.0, rival
        self._state = "start" if value is None else "slope"
        self._inverse: Array | None = None
        self._previous: tuple[Array, Array] | None = None
        self._central = False
        self._gains: deque[float] = deque(maxlen=3)
        self.done = not abs(self._value) < HUGE

    def propose(self) -> Array:
        if self._state == "start":
            return self._x[None]
        if self._state == "line":
            return np.clip(self._x + self._length * self._direction, 0, 1)[None]
        x = self._x
        if self._central:
            self._ends = np.minimum(x + _CENTRAL_STEP, 1), np.maximum(x - _CENTRAL_STEP, 0)
        else:
            self._ends = x + np.where(x < 0.5, _FORWARD_STEP, -_FORWARD_STEP), x
        alone = np.eye(len(x), dtype=bool)
        return np.concatenate([np.where(alone, end, x) for end in self._ends[: 1 + self._central]])

    def update(self, points: Array, values: Array) -> None:
        if self._state == "line":
            self._search_line(points[0], float(values[0]))
        elif not np.abs(values).max() < HUGE:
            self.done = True
        elif self._state == "start":
            self._value, self._state = float(values[0]), "slope"
        else:
            dim = len(self._x)
            rises = values[:dim] - (values[dim:] if self._central else self._value)
            self._aim(rises / (self._ends[0] - self._ends[1]))

    def _aim(self, gradient: Array) -> None:
        x = self._x
        free = ~(((x <= 0) & (gradient > 0)) | ((x >= 1) & (gradient < 0)))
        if self._previous is not None:
            self._learn_curvature(x - self._previous[0], (gradient - self._previous[1]) * free)
        self._previous, gradient = (x, gradient), gradient * free
        steepness = np.abs(gradient).max()
        if not steepness > 1e-100:
            self.done = True
            return
        direction = (
            -0.1 * gradient / steepness
            if self._inverse is None
            else -(self._inverse @ gradient) * free
        )
        self._direction = direction / max(1, np.abs(direction).max())
        self._slope = float(gradient @ self._direction)
        self._state, self._length, self._backtracks = "line", 1.0, 0
        self._found = x, self._value
        if not self._slope < 0:
            self._give_up_direction()

    def _learn_curvature(self, step: Array, change: Array) -> None:
        curvature = step @ change
        if not curvature > 1e-10 * np.linalg.norm(step) * np.linalg.norm(change) + 1e-200:
            return
        if self._inverse is None:
            # Too large on purpose: BFGS shrinks an estimate faster than it grows one.
            self._inverse = np.eye(len(step)) * (10 * (step @ step) / curvature)
        change = change / curvature
        image = self._inverse @ change
        half = np.outer(step, (1 / curvature + change @ image) / 2 * step - image)
        self._inverse += half + half.T

    def _search_line(self, point: Array, value: float) -> None:
        gained = -HUGE < value < self._found[1]
        if gained:
            self._found = point, value
        drop = self._value - value
        if (
            gained
            and self._backtracks == 0
            and drop > -0.7 * self._slope * self._length
            and self._length < 1e4
        ):
            self._length *= 3  # still nearly straight, so there is more to gain further on
        elif self._found[1] < self._value:
            self._accept()
        elif self._backtracks < _MAX_BACKTRACKS:
            promised = -self._slope * self._length
            vertex = promised / (2 * (promised - drop) + 1e-300)
            self._length *= min(0.5, max(0.1, vertex))
            self._backtracks += 1
        else:
            self._give_up_direction()

    def _accept(self) -> None:
        self._gains.append(self._value - self._found[1])
        (self._x, self._value), self._state = self._found, "slope"
        recent = sum(self._gains)
        if len(self._gains) == 3:
            self.done = recent < max(1e-14 * abs(self._value), 1e-4 * (self._value - self._rival))

    def _give_up_direction(self) -> None:
        """The slope misleads. Measure it more finely, once, if the point is worth it."""
        self.done = self._central or self._value > self._rival
        self._central, self._previous, self._state = True, None, "slope"
