"""Confirm that an ensemble of one model behaves as that model does."""

import math
from typing import Any

from ..._checks import Array, to_numpy
from ..._ensemble import as_predictor, flattened, prediction_and_decision_scores, protected
from ..running._agreement import are_alike

# A ranking metric can move a little where probabilities round to ties.
_SCORE_TOLERANCE = 1e-3


def scores_alike(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SCORE_TOLERANCE, abs_tol=1e-12)


def predicts_alike(model: Any, X: Any, classes: Array | None, weighed: Array | None) -> bool:
    """Compare the labels, and any out-of-fold predictions that were `weighed`.

    X is the first rows of those predictions' fold.
    """

    def prediction() -> Array:
        return prediction_and_decision_scores(model, protected(X, model), classes)

    found = prediction()
    predictor = as_predictor(found, classes)
    is_alike = True
    if classes is not None:
        labels = flattened(to_numpy(model.predict(protected(X, model))))
        is_alike = are_alike(predictor.predict(X), labels)
    if weighed is not None:
        columns = ... if classes is None else slice(len(classes))
        is_alike &= are_alike(found[:, columns], weighed[: len(found), columns])
    # A model that predicts at random cannot be compared, even with itself.
    return is_alike or not are_alike(found, prediction())
