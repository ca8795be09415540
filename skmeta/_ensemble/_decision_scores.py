"""Carry a member's own decision rule, such as a threshold, over to the blend.

A classifier's *decision scores* have a column for each class, and are highest for the class that it
predicts. The blend predicts the class with the highest mean score. For most models, these scores
are just the probabilities. Otherwise they are appended to the probabilities as further columns, so
that one weighted mean averages both.
"""

from typing import Any

import numpy as np

from .._checks import Array, to_numpy
from .._learners import probability_threshold


def decision_scores_of(model: Any, X: Any, probabilities: Array, classes: Array) -> Array:
    if (rule := probability_threshold(model)) and len(classes) == 2 and rule[0] in list(classes):
        # Averaging these compares the mean probability with the mean threshold.
        return decision_scores_at(rule[1], probabilities, classes == rule[0])
    # For any other rule, the predicted class and the most probable one change places.
    rows, decision_scores = np.arange(len(probabilities)), probabilities.copy()
    likeliest = probabilities.argmax(axis=1)
    predicted = np.searchsorted(classes, to_numpy(model.predict(X)).ravel())
    decision_scores[rows, likeliest] = probabilities[rows, predicted]
    decision_scores[rows, predicted] = probabilities[rows, likeliest] + 1e-12 * (
        predicted != likeliest
    )
    return decision_scores


def decision_scores_at(threshold: float, probabilities: Array, is_positive: Array) -> Array:
    """`is_positive` marks the class that is predicted where it reaches the threshold."""
    # A probability that equals the threshold counts as reaching it.
    excess = probabilities[:, is_positive] - threshold * (1 - 1e-12) + 1e-300
    return np.where(is_positive, excess, -excess)


def with_threshold(probabilities: Array, threshold: float | None) -> Array:
    """Return the prediction of a model that applies this threshold to its second class."""
    if threshold is None:
        return probabilities
    return np.hstack(
        [probabilities, decision_scores_at(threshold, probabilities, np.array([False, True]))]
    )


def split_prediction(prediction: Array, classes: Array) -> tuple[Array, Array]:
    """Return its probabilities and its decision scores."""
    return prediction[:, : len(classes)], prediction[:, -len(classes) :]


def with_decision_scores(prediction: Array, classes: Array) -> Array:
    """Return two columns for each class. The decision scores default to the probabilities."""
    return np.hstack(split_prediction(prediction, classes))
