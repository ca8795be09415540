"""A weighted mean of models, and the choice of its weights. It knows nothing of searches."""

from ._estimators import EnsembleClassifier, EnsembleRegressor
from ._opinions import as_predictor, opinion_of
from ._weights import greedy_weights

__all__ = [
    "EnsembleClassifier",
    "EnsembleRegressor",
    "as_predictor",
    "greedy_weights",
    "opinion_of",
]
