"""What the fits' times so far say about the time of any other candidate."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.spatial.distance import cdist

from .._checks import Array
from ._cube import Cube

# More times than this would slow the planner, and teach the model little.
_MAX_TIMES = 120
# Prior spreads of the logarithm of a time: its level, its slope along a parameter's range (a range
# often spans a factor of five), and whatever bends, over distances of `_BEND_RANGE`.
_LEVEL, _SLOPE, _BEND, _BEND_RANGE = 2.0, 1.6, 0.6, 0.7
# The noise of a quiet, a busy and an overloaded machine. The likeliest is used.
_NOISES = (0.08, 0.25, 0.8)


class CostModel:
    """A Gaussian process over the logarithm of a time, mostly linear.

    Parameters such as leaves and layers each multiply the time, so it extrapolates well.
    """

    def __init__(self, cube: Cube) -> None:
        self._features = cube.features

    def fit(self, points: Array, times: Array) -> None:
        """The times must be positive, and may be in any unit."""
        if len(points) > _MAX_TIMES:  # the earliest span the space, and the latest are nearest
            kept = np.r_[: _MAX_TIMES // 3, -2 * _MAX_TIMES // 3 : 0]
            points, times = points[kept], times[kept]
        features, targets = self._features(points), np.log(times)
        self._centre, self._level = features.mean(axis=0), targets.mean()
        self._known, targets = features - self._centre, targets - self._level
        covariance, least = self._kernel(self._known), np.inf
        for noise in _NOISES:
            factor = cho_factor(covariance + noise**2 * np.eye(len(points)), lower=True)
            weights = cho_solve(factor, targets)
            loss = targets @ weights / 2 + np.log(factor[0].diagonal()).sum()
            if loss < least:
                least, self._factor, self._weights, self._noise = loss, factor[0], weights, noise

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Return the mean and the deviation of the logarithm of the time."""
        features = self._features(points) - self._centre
        related = self._kernel(features)
        explained = solve_triangular(self._factor, related.T, lower=True, check_finite=False)
        prior = _LEVEL**2 + _SLOPE**2 * (features**2).sum(axis=1) + _BEND**2 + self._noise**2
        variance = prior - (explained**2).sum(axis=0)
        return self._level + related @ self._weights, np.sqrt(np.maximum(variance, 0))

    def _kernel(self, features: Array) -> Array:
        distances = cdist(features, self._known, "sqeuclidean") / _BEND_RANGE**2
        slopes = _SLOPE**2 * features @ self._known.T
        return _LEVEL**2 + slopes + _BEND**2 * np.exp(-distances / 2)
