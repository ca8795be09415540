"""What the fits' times so far say about the time of any other fit."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.spatial.distance import cdist

from .._checks import Array
from ._cube import Cube

_MAX_TIMES = 120
_LEAST_SECONDS = 1e-7
# Prior spreads of the logarithm of a time: its level, its slope along a parameter's range, its
# slope in the logarithm of the rows (about 1), and whatever bends.
_LEVEL, _SLOPE, _ROW_SLOPE, _BEND = 2.0, 1.6, 0.35, 0.6
_BEND_RANGE, _ROW_RANGE = 0.7, 3.0
_NOISES = (0.08, 0.25, 0.8)
_ROUGH_NOISE = 0.5


class CostModel:
    """A Gaussian process over the logarithm of the seconds, mostly linear.

    Trees, leaves and rows each multiply the time, so it extrapolates well from cheap fits.
    """

    def __init__(self, cube: Cube) -> None:
        self._features = cube.features

    def fit(
        self, points: Array, fractions: Array, seconds: Array, rough: Array, row_power: float = 1.0
    ) -> None:
        """`rough` marks times that are estimates, or may include a worker's imports.

        Time is expected to grow with the rows as their `row_power`.
        """
        if len(points) > _MAX_TIMES:  # the earliest span the space, and the latest are nearest
            kept = np.r_[: _MAX_TIMES // 3, -2 * _MAX_TIMES // 3 : 0]
            points, fractions, seconds, rough = (
                points[kept],
                fractions[kept],
                seconds[kept],
                rough[kept],
            )
        features = self._features(points)
        self._centre = features.mean(axis=0)
        self._inputs = features - self._centre, np.log(fractions)
        targets = np.log(np.maximum(seconds, _LEAST_SECONDS) / fractions**row_power)
        self._level, self._row_power = targets.mean(), row_power
        targets -= self._level
        covariance, least = self._kernel(*self._inputs), np.inf
        for noise in _NOISES:
            factor = cho_factor(
                covariance + np.diag(noise**2 + rough * _ROUGH_NOISE**2), lower=True
            )
            weights = cho_solve(factor, targets)
            loss = targets @ weights / 2 + np.log(factor[0].diagonal()).sum()
            if loss < least:
                least, self._factor, self._weights, self._noise = loss, factor[0], weights, noise

    def predict(self, points: Array, fraction: float) -> tuple[Array, Array]:
        """Return the mean and the deviation of the logarithm of the seconds."""
        features, rows = self._features(points) - self._centre, np.log(fraction)
        related = self._kernel(features, np.full(len(points), rows))
        explained = solve_triangular(self._factor, related.T, lower=True, check_finite=False)
        prior = _LEVEL**2 + _SLOPE**2 * (features**2).sum(axis=1) + (_ROW_SLOPE * rows) ** 2
        variance = prior + _BEND**2 + self._noise**2 - (explained**2).sum(axis=0)
        mean = self._level + self._row_power * rows + related @ self._weights
        return mean, np.sqrt(np.maximum(variance, 0))

    def _kernel(self, features: Array, rows: Array) -> Array:
        known, known_rows = self._inputs
        distances = cdist(features, known, "sqeuclidean") / _BEND_RANGE**2
        distances += ((rows[:, None] - known_rows) / _ROW_RANGE) ** 2
        slopes = _SLOPE**2 * features @ known.T + _ROW_SLOPE**2 * np.outer(rows, known_rows)
        return _LEVEL**2 + slopes + _BEND**2 * np.exp(-distances / 2)
