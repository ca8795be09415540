"""What some points promise, given that others will be scored first."""

import numpy as np

from .._checks import Array
from ._score_model import ScoreModel, log_expected_improvement


class Prospects:
    def __init__(self, model: ScoreModel, options: Array, running: Array) -> None:
        points = np.concatenate([options, running])
        self._n_options = len(options)
        self._lead, self._covariance = model.lead(points)[0], model.covariance(points)
        self._variance = self._covariance.diagonal().copy()
        # Row by row, the Cholesky factor of the points that are supposed tried.
        self._factor, self._n_tried = np.empty((len(points), len(points))), 0
        for index in range(len(options), len(points)):
            self.suppose_tried(index)

    def gains(self) -> Array:
        """Return the logarithm of each option's expected improvement."""
        n = self._n_options
        return log_expected_improvement(self._lead[:n], np.maximum(self._variance[:n], 1e-12))

    def suppose_tried(self, index: int) -> None:
        """Suppose that it scores as predicted, so that its neighbours lose their appeal."""
        earlier = self._factor[: self._n_tried]
        related = self._covariance[index] - earlier[:, index] @ earlier
        self._factor[self._n_tried] = related / np.sqrt(max(related[index], 0) + 1e-6)
        self._variance -= self._factor[self._n_tried] ** 2
        self._lead = self._lead - max(self._lead[index], 0)
        self._n_tried += 1
