"""Average the models' feature importances."""

from typing import Any

import numpy as np

from .._checks import Array
from .._learners import final_step


def mean_importances(models: list[Any], weights: list[float]) -> Array:
    """Raise AttributeError unless every model has importances, for the same columns."""
    learners = [final_step(model)[2] for model in models]
    values = [np.asarray(learner.feature_importances_, float) for learner in learners]
    if len({(_columns(model), len(own)) for model, own in zip(models, values, strict=True)}) > 1:
        raise AttributeError(
            "The ensemble has no feature_importances_, as its models' preprocessing gives them "
            "different columns, or does not name them. Use "
            "sklearn.inspection.permutation_importance."
        )
    # Each library has its own unit, such as a count of splits or a percentage.
    if len(set(map(type, learners))) > 1:
        values = [own / (own.sum() or 1) for own in values]
    return np.average(values, axis=0, weights=weights)


def _columns(model: Any) -> tuple[Any, ...]:
    """Return a key for the learner's columns: their names, or else the transformers' ids."""
    steps = [step for step in final_step(model)[1] if hasattr(step, "transform")]
    names = getattr(steps[0] if steps else model, "feature_names_in_", None)
    try:
        for step in steps:
            names = step.get_feature_names_out(names)
    except Exception:  # a FunctionTransformer may not name its columns
        return tuple(map(id, steps))
    # Columns with no names count as x0, x1 and so on, which is what transformers call them.
    names = [] if names is None else list(map(str, names))
    is_unnamed = all(name in (f"x{k}", f"Column_{k}") for k, name in enumerate(names))
    return () if is_unnamed else tuple(names)
