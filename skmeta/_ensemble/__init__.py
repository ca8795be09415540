"""A weighted mean of models, and the choice of its weights. It knows nothing of searches."""

from ._estimators import EnsembleClassifier, EnsembleRegressor
from ._opinions import as_predictor, opinion_of
from ._temperature import best_temperature, tempered
from ._weights import greedy_weights

__all__ = [
    "EnsembleClassifier",
    "EnsembleRegressor",
    "as_predictor",
    "best_temperature",
    "greedy_weights",
    "opinion_of",
    "tempered",
]
