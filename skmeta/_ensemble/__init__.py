"""A weighted mean of models, and the choice of its weights. It knows nothing of searches."""

from ._ballots import split_opinion, with_ballot, with_threshold
from ._estimators import EnsembleClassifier, EnsembleRegressor
from ._opinions import as_predictor, flattened, opinion_and_ballot, opinion_of, protected
from ._temperature import best_temperature, tempered
from ._weights import greedy_weights

__all__ = [
    "EnsembleClassifier",
    "EnsembleRegressor",
    "as_predictor",
    "best_temperature",
    "flattened",
    "greedy_weights",
    "opinion_and_ballot",
    "opinion_of",
    "protected",
    "split_opinion",
    "tempered",
    "with_ballot",
    "with_threshold",
]
