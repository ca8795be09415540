"""Predictions that are already known, in the form that a scorer takes."""

from typing import Any

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.metaestimators import available_if

from ._checks import Array


class Values(RegressorMixin, BaseEstimator):
    """Predicts these values, whatever it is given."""

    def __init__(self, values: Array) -> None:
        self.values = values

    def predict(self, X: Any) -> Array:
        return self.values


class Votes(ClassifierMixin, BaseEstimator):
    """Gives these probabilities or margins, whatever it is given.

    It predicts the class with the highest of its `decision_scores`, if it has some.
    """

    def __init__(
        self,
        classes: Array,
        probabilities: Array | None,
        margins: Array | None = None,
        decision_scores: Array | None = None,
    ) -> None:
        self.decision_scores = decision_scores
        self.classes, self.probabilities, self.margins = classes, probabilities, margins

    @property
    def classes_(self) -> Array:
        return self.classes

    def predict(self, X: Any) -> Array:
        votes = next(
            x for x in (self.decision_scores, self.probabilities, self.margins) if x is not None
        )
        return self.classes[votes.argmax(axis=1) if votes.ndim == 2 else (votes > 0).astype(int)]

    @available_if(lambda self: self.probabilities is not None)
    def predict_proba(self, X: Any) -> Any:
        return self.probabilities

    @available_if(lambda self: self.margins is not None)
    def decision_function(self, X: Any) -> Any:
        return self.margins
