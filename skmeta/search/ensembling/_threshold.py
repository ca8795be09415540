"""Choose a decision threshold from out-of-fold probabilities."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit

from ..._checks import Array

# Enough that neighbouring thresholds score alike, and few enough to score in half a second.
_N_THRESHOLDS = 30
# The best raw score is often a lucky spike, so scores are smoothed by a Gaussian with this standard
# deviation, in thresholds.
_SMOOTHING = 1.0
# A threshold replaces the default if it gains this many standard errors on unseen rows.
_LEAST_GAIN = 1.5


class Group(NamedTuple):
    """Some rows: their probabilities of the second class, and the score of decisions on them."""

    probabilities: Array
    score: Callable[[Array], float]


def choose_threshold(groups: list[Group]) -> tuple[float | None, list[float | None]]:
    """Return the threshold, and for each group the one that the other groups would choose.

    All are None if the default is as good, within the noise.
    """
    thresholds = _spread_over(np.concatenate([group.probabilities for group in groups]))
    scores = np.array([[g.score(g.probabilities >= t) for t in thresholds] for g in groups])
    at_default = np.array([group.score(group.probabilities > 0.5) for group in groups])
    # A group with no row of one class may have no score at any threshold.
    is_scored = np.isfinite(scores).any(axis=1)
    if is_scored.sum() < 2:
        return None, [None] * len(groups)
    worst = scores[np.isfinite(scores)].min()
    scores, at_default = (np.where(np.isfinite(x), x, worst) for x in (scores, at_default))
    smooth = gaussian_filter1d(scores, _SMOOTHING, axis=1, mode="nearest")
    by_others = (smooth.sum(axis=0) - smooth).argmax(axis=1)
    gains = (scores[range(len(groups)), by_others] - at_default)[is_scored]
    if gains.mean() <= _LEAST_GAIN * gains.std(ddof=1) / np.sqrt(len(gains)):
        return None, [None] * len(groups)
    return float(thresholds[smooth.sum(axis=0).argmax()]), thresholds[by_others].tolist()


def _spread_over(probabilities: Array) -> Array:
    """Return quantiles of the probabilities, denser in the tails where a rare class lies."""
    widest = logit(1 - min(5 / len(probabilities), 0.1))
    # Few metrics are best where nearly every row is flagged, so that tail gets fewer thresholds.
    low, high = (-2, widest) if probabilities.mean() < 0.5 else (-widest, 2)
    fractions = expit([-widest, *np.linspace(low, high, _N_THRESHOLDS - 2), widest])
    rounded = [float(f"{value:.4g}") for value in np.quantile(probabilities, fractions)]
    return np.unique(np.clip(rounded, 1e-12, 1))
