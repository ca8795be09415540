"""A Gaussian process over single fold scores, which predicts their mean over all folds.

A score is a part that all folds share plus a part of the fold's own. Each part has a smooth
term (Matern 5/2, a length scale per parameter) and a rough one of short range, which stands
for steps and noise. So folds are paired: a good score on an easy fold surprises nobody.
"""

import math

import numpy as np
from scipy import optimize
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from .._checks import Array

# The rough term's range, in the unit cube: only near copies of a candidate share its luck.
_ROUGH_RANGE = 0.03
# Added to the diagonal, so that the covariance of near copies can be factorized.
_JITTER = 1e-6
# Priors for the variances of: shared smooth, fold's smooth, shared rough, fold's rough, and fold's
# offset. Scores are standardized, and the first explains most of them. The spreads are in
# logarithms, and are wide where tasks differ most.
_TYPICAL_VARIANCES = np.log([1.0, 0.05, 0.02, 0.02, 0.02])
_VARIANCE_SPREADS = np.array([1.0, 1.5, 2.0, 2.0, 1.5])


def _matern(distances: Array) -> Array:
    scaled = math.sqrt(5) * distances
    return (1 + scaled + scaled * scaled / 3) * np.exp(-scaled)


def _rough(features: Array, others: Array) -> Array:
    return np.exp(cdist(features, others) / -_ROUGH_RANGE)


class GaussianProcess:
    """`groups` gives each feature's parameter; the features of one category share a scale."""

    def __init__(self, groups: Array, dim: int) -> None:
        self._groups = groups
        n_scales = groups.max() + 1
        typical_scale = math.log(0.3 * math.sqrt(max(dim, 1)))
        self._prior_mean = np.concatenate([_TYPICAL_VARIANCES, np.full(n_scales, typical_scale)])
        self._prior_spread = np.concatenate([_VARIANCE_SPREADS, np.ones(n_scales)])
        self._logs = self._prior_mean.copy()

    @property
    def length_scales(self) -> Array:
        return np.exp(self._logs[5:])

    def fit(self, features: Array, scores: Array, tune_steps: int) -> None:
        """Condition on `scores`: a row per candidate, a column per stage, NaN where unseen."""
        self._features, self._n_stages = features, scores.shape[1]
        self._rows, stages = np.nonzero(~np.isnan(scores))
        self._targets = scores[self._rows, stages]
        self._starts = np.searchsorted(self._rows, np.arange(len(features)))
        self._same_stage = stages[:, None] == stages
        self._roughness = _rough(features, features)
        if tune_steps:
            reach = 4 * self._prior_spread
            self._logs = optimize.minimize(
                self._loss,
                self._logs,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(self._prior_mean - reach, self._prior_mean + reach),
                options={"maxfun": tune_steps, "maxiter": tune_steps, "ftol": 1e-4},
            ).x
        self._scales = self.length_scales[self._groups]
        self._scaled = features / self._scales
        factor = self._factorize(self._logs, _matern(cdist(self._scaled, self._scaled)))
        inverse_factor = lapack.dtrtri(factor, lower=True)[0]
        # The mean over folds is related alike to all scores of one candidate, so sum them.
        self._whitener = np.add.reduceat(inverse_factor.T, self._starts, axis=0)
        self._weights = self._whitener @ (inverse_factor @ self._targets)
        shared, own, shared_rough, own_rough, offset = np.exp(self._logs[:5])
        n = self._n_stages
        self._terms = shared + own / n, shared_rough + own_rough / n, 1 + offset / n

    def predict(self, features: Array) -> tuple[Array, Array]:
        """Return the mean and the variance of the mean score over all stages."""
        related = self._kernel(features, self._features)
        explained = related @ self._whitener
        variance = sum(self._terms) - np.einsum("ij,ij->i", explained, explained)
        return related @ self._weights, np.maximum(variance, 1e-12)

    def covariance(self, features: Array) -> Array:
        explained = self._kernel(features, self._features) @ self._whitener
        return self._kernel(features, features) - explained @ explained.T

    def mean(self, features: Array) -> Array:
        return self._kernel(features, self._features) @ self._weights

    def _kernel(self, features: Array, others: Array) -> Array:
        smooth, rough, constant = self._terms
        distances = cdist(features / self._scales, others / self._scales)
        return smooth * _matern(distances) + rough * _rough(features, others) + constant

    def _factorize(self, logs: Array, smoothness: Array) -> Array:
        shared, own, shared_rough, own_rough, offset = np.exp(logs[:5])
        everywhere = shared * smoothness + shared_rough * self._roughness + 1
        within_stage = own * smoothness + own_rough * self._roughness + offset
        covariance = within_stage[self._rows][:, self._rows] * self._same_stage
        covariance += everywhere[self._rows][:, self._rows]
        covariance.flat[:: len(covariance) + 1] += _JITTER
        return lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0]

    def _per_candidate(self, matrix: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(matrix, self._starts, axis=1), self._starts, axis=0)

    def _loss(self, logs: Array) -> tuple[float, Array]:
        """Return the negative log posterior of the kernel's parameters, and its gradient."""
        scaled = self._features / np.exp(logs[5:])[self._groups]
        distances = cdist(scaled, scaled)
        smoothness = _matern(distances)
        factor = self._factorize(logs, smoothness)
        solved = lapack.dpotrs(factor, self._targets, lower=True)[0]
        deviations = (logs - self._prior_mean) / self._prior_spread
        loss = (self._targets @ solved + deviations @ deviations) / 2 + np.log(
            factor.diagonal()
        ).sum()

        triangle = lapack.dpotri(factor, lower=True)[0]
        slope = triangle + triangle.T - np.outer(solved, solved)
        slope.flat[:: len(slope) + 1] -= triangle.diagonal()
        everywhere, within = (
            self._per_candidate(slope),
            self._per_candidate(slope * self._same_stage),
        )
        variances = np.exp(logs[:5])
        by_variance = [
            np.vdot(part, kernel)
            for kernel in (smoothness, self._roughness)
            for part in (everywhere, within)
        ]
        root = math.sqrt(5) * distances
        pull = (
            (variances[0] * everywhere + variances[1] * within)
            * (1 + root)
            * np.exp(-root)
            * (5 / 3)
        )
        by_feature = pull.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
        gradient = np.concatenate(
            [variances * [*by_variance, within.sum()] / 2, np.bincount(self._groups, by_feature)]
        )
        return loss, gradient + deviations / self._prior_spread
