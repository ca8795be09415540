"""What a model says of some rows, in a form that can be averaged with another's."""

from typing import Any

import numpy as np
from scipy.special import softmax

from .._answers import Values, Votes
from .._checks import Array, to_numpy


def opinion_of(model: Any, X: Any, classes: Array | None) -> Array:
    """Return a regressor's predictions, or a column of weights for each of the `classes`.

    A class that the model has not met gets none.
    """
    if classes is None:
        return to_numpy(model.predict(X)).astype(float)
    known = to_numpy(model.classes_)
    votes = _votes(model, X, known)
    opinion = np.zeros((len(votes), len(classes)))
    opinion[:, np.searchsorted(classes, known)] = votes
    return opinion


def _votes(model: Any, X: Any, known: Array) -> Array:
    if len(known) == 1:
        return np.ones((len(model.predict(X)), 1))
    if hasattr(model, "predict_proba"):
        votes = to_numpy(model.predict_proba(X)).astype(float)
        return votes / votes.sum(axis=1, keepdims=True)  # some come in single precision
    if hasattr(model, "decision_function") and not _votes_in_pairs(model, known):
        margins = to_numpy(model.decision_function(X)).astype(float)
        margins = np.column_stack([-margins, margins]) if margins.ndim == 1 else margins
        # Margins have no scale, and large ones must not all round to the same weight.
        return softmax(np.arcsinh(margins), axis=1)
    return (to_numpy(model.predict(X)).reshape(-1, 1) == known).astype(float)


def _votes_in_pairs(model: Any, known: Array) -> bool:
    shapes = [v for k, v in model.get_params().items() if k.endswith("decision_function_shape")]
    return len(known) > 2 and "ovo" in shapes


def margins_of(opinion: Array) -> Array:
    logs = np.log(np.maximum(opinion, 1e-300))
    return logs[:, 1] - logs[:, 0] if opinion.shape[1] == 2 else logs


def as_predictor(opinion: Array, classes: Array | None) -> Any:
    """Return what a scorer can be given in place of a model with this opinion."""
    return Values(opinion) if classes is None else Votes(classes, opinion, margins_of(opinion))
