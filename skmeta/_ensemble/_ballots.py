"""Carry a member's own decision rule, such as a threshold, over to the blend.

A classifier's *ballot* has a score for each class, and is highest for the class that it predicts.
The blend predicts the class with the highest mean ballot. For most models, the ballot is just the
probabilities. Otherwise it is appended to them, in an array (an *opinion*) with two columns for
each class, so that one weighted mean averages both.
"""

from typing import Any

import numpy as np

from .._checks import Array, to_numpy
from .._learners import probability_threshold


def ballot_of(model: Any, X: Any, probabilities: Array, classes: Array) -> Array:
    if (rule := probability_threshold(model)) and len(classes) == 2 and rule[0] in list(classes):
        # Averaging these compares the mean probability with the mean threshold.
        return ballot_at(rule[1], probabilities, classes == rule[0])
    # For any other rule, the predicted class and the most probable one change places.
    rows, ballot = np.arange(len(probabilities)), probabilities.copy()
    likeliest = probabilities.argmax(axis=1)
    predicted = np.searchsorted(classes, to_numpy(model.predict(X)).ravel())
    ballot[rows, likeliest] = probabilities[rows, predicted]
    ballot[rows, predicted] = probabilities[rows, likeliest] + 1e-12 * (predicted != likeliest)
    return ballot


def ballot_at(threshold: float, probabilities: Array, is_positive: Array) -> Array:
    """`is_positive` marks the class that is predicted where it reaches the threshold."""
    # A probability that equals the threshold counts as reaching it.
    excess = probabilities[:, is_positive] - threshold * (1 - 1e-12) + 1e-300
    return np.where(is_positive, excess, -excess)


def with_threshold(probabilities: Array, threshold: float | None) -> Array:
    """Return the opinion of a model that applies this threshold to its second class."""
    if threshold is None:
        return probabilities
    return np.hstack([probabilities, ballot_at(threshold, probabilities, np.array([False, True]))])


def split_opinion(opinion: Array, classes: Array) -> tuple[Array, Array]:
    """Return its probabilities and its ballot."""
    return opinion[:, : len(classes)], opinion[:, -len(classes) :]


def with_ballot(opinion: Array, classes: Array) -> Array:
    """Return two columns for each class. Without a ballot, the probabilities are repeated."""
    return np.hstack(split_opinion(opinion, classes))
