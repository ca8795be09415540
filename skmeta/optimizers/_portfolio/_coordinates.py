"""Global search along each variable, for functions that are a sum of one term per variable."""

import numpy as np
from numpy.random import Generator

from ..._checks import Array
from ._phase import HUGE, Phase

_GRID = 9
_MAX_STEPS = 400
_CHUNK = 128


def next_places(places: Array, values: Array, tolerance: float) -> Array:
    """For each row of sorted samples, return where to sample next.

    That is the vertex of the parabola that promises most, or else the middle of the gap where
    the least curvature would reach a new best: Brent-STEP, by Baudis and Posik (2015).
    """
    rows = np.arange(len(places))
    heights = values - values.min(axis=1, keepdims=True)
    gaps = np.maximum(np.diff(places, axis=1), 1e-16)
    slopes = np.diff(heights, axis=1) / gaps
    left, right = slopes[:, :-1], slopes[:, 1:]
    curvature = np.maximum((right - left) / (gaps[:, :-1] + gaps[:, 1:]), 1e-100)
    valley = (left < 0) & (right > 0)
    offsets = np.where(valley, -(left + curvature * gaps[:, :-1]) / (2 * curvature), 0)
    lows = np.where(
        valley & (np.abs(offsets) > 1e-11), heights[:, 1:-1] - curvature * offsets**2, np.inf
    )
    best = lows.argmin(axis=1)
    vertices = places[rows, best + 1] + offsets[rows, best]

    roots = np.sqrt(heights + 1e-3 * np.median(heights, axis=1, keepdims=True) + tolerance)
    easiest = ((roots[:, :-1] + roots[:, 1:]) / gaps).argmin(axis=1)
    middles = places[rows, easiest] + gaps[rows, easiest] / 2
    use_vertex = (lows[rows, best] < -tolerance) & (places.shape[1] % 4 > 0)
    return np.where(use_vertex, vertices, middles)


class Coordinates(Phase):
    """Ends after a few evaluations unless the function proves to be such a sum."""

    def __init__(self, rng: Generator, start: Array, value: float, budget: float) -> None:
        self._rng, self._start, self._value = rng, start, value
        self._steps_left = min(_MAX_STEPS, int(budget / len(start)))
        self._places, self._values = start[:, None], np.full((len(start), 1), value)
        self._state, self._told, self._last_gain = "test", np.empty(0), 0
        self.done = self._steps_left < 2 * _GRID or not abs(value) < HUGE

    def propose(self) -> Array:
        start, dim = self._start, len(self._start)
        if self._state == "test":
            others, halves = (
                self._rng.random((3, dim)),
                self._rng.permuted(np.tile(np.arange(dim) % 2, (3, 1)), axis=1),
            )
            return np.concatenate(
                [others, np.where(halves, others, start), np.where(halves, start, others)]
            )
        if self._state == "combine":
            return self._places[np.arange(dim), self._values.argmin(axis=1)][None]
        if len(self._told) == 0:
            count = self._places.shape[1] - 1
            self._next = (
                np.full(dim, count / (_GRID - 1))
                if count < _GRID
                else next_places(self._places, self._values, self._tolerance())
            )
        columns = np.arange(len(self._told), min(dim, len(self._told) + _CHUNK))
        return np.where(columns[:, None] == np.arange(dim), self._next, start)

    def _tolerance(self) -> float:
        return 1e-15 * abs(self._value) + 1e-100

    def update(self, points: Array, values: Array) -> None:
        if self._state == "combine" or not np.abs(values).max() < HUGE:
            self.done = True
        elif self._state == "test":
            both, first, second = values.reshape(3, 3)
            interaction = np.abs(both + self._value - first - second)
            size = np.abs(first - self._value) + np.abs(second - self._value)
            self.done = not (interaction < 1e-9 * size + 1e-14 * np.abs(both)).all()
            self._state = "search"
        else:
            self._told = np.concatenate([self._told, values])
            if len(self._told) == len(self._start):
                self._store()

    def _store(self) -> None:
        places = np.column_stack([self._places, self._next])
        order = places.argsort(axis=1)
        count = places.shape[1]
        if (self._told < self._values.min(axis=1) - 1e3 * self._tolerance()).any():
            self._last_gain = count
        self._places = np.take_along_axis(places, order, axis=1)
        self._values = np.take_along_axis(
            np.column_stack([self._values, self._told]), order, axis=1
        )
        self._told = np.empty(0)
        self._steps_left -= 1
        if self._steps_left <= 0 or count > 2 * self._last_gain + 60:
            self._state = "combine"
