"""Predict a few rows with LightGBM's booster, to skip the slow checks of its wrapper."""

from typing import Any

import numpy as np

from .._checks import Array

# With more rows, the checks matter little, and several threads are faster than one.
_MOST_ROWS = 32


def predict_few_rows(model: Any, X: Any) -> Array | None:
    """Return a regressor's `predict` or a classifier's `predict_proba`.

    Return None for any other model or input, which must take the usual way.
    """
    kind = type(model)
    if kind.__module__ != "lightgbm.sklearn" or type(X) is not np.ndarray:
        return None
    is_valid = X.dtype in (np.float32, np.float64) and X.shape[1:] == (model.n_features_in_,)
    # Parameters such as pred_early_stop change a prediction, and only the wrapper passes them on.
    is_plain = not callable(model.objective_) and not any("pred" in name for name in vars(model))
    if not (is_valid and is_plain and 0 < len(X) <= _MOST_ROWS):
        return None
    output = model.booster_.predict(X, num_threads=1)
    is_binary = kind.__name__ == "LGBMClassifier" and output.ndim == 1
    return np.column_stack([1 - output, output]) if is_binary else output
