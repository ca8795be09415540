"""Find the steps inside an estimator, and gather their ranges."""

import math
from collections.abc import Iterator
from typing import Any

from sklearn.base import clone

from .._checks import is_integer
from ._data import Data
from ._ranges import Range, including, meaning, size
from ._registry import TABLE, kinds, unset_values
from ._sklearn_ranges import WIDTHS

Found = Iterator[tuple[str, Range]]
# The wrappers, with the least share of the rows that they fit their estimator on.
_WRAPPERS = {
    **dict.fromkeys(["OneVsRestClassifier", "OutputCodeClassifier", "_MultiOutputEstimator"], 1.0),
    **dict.fromkeys(["_BaseChain", "BaseWeightBoosting", "BaseBagging"], 1.0),
    **dict.fromkeys(["CalibratedClassifierCV", "TunedThresholdClassifierCV"], 0.5),
    "FixedThresholdClassifier": 1.0,
    "OneVsOneClassifier": 0.2,
}


def suggest_space(estimator: Any, X: Any = None, y: Any = None) -> Any:
    """Return the space that ``param_distributions="auto"`` searches, to read or to edit.

    It covers the steps that it knows, wherever they are nested, and skips the others. Each
    range holds the step's own value.

    Parameters
    ----------
    estimator : estimator
        A model or a pipeline. It is not changed.
    X, y : array-like, optional
        The data, so that ranges follow its size and scale. Transformers are fitted on a sample
        of up to 2,000 rows to see what they pass on.

    Returns
    -------
    dict or list of dicts
        `Real`, `Integer` and `Categorical` by parameter name. CatBoost picks some of its
        settings from the data, so it gets a list whose first branch changes nothing.

    Examples
    --------
    >>> from sklearn.naive_bayes import MultinomialNB
    >>> from skmeta import suggest_space
    >>> suggest_space(MultinomialNB())
    {'alpha': Real(low=0.001, high=30.0, log=True)}
    """
    return ready_space(estimator, X, y, math.inf)


def ready_space(estimator: Any, X: Any, y: Any, most_rows: float) -> Any:
    """`most_rows` is the size of the smallest training fold."""
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise TypeError(f"estimator must be an instance with get_params; got {estimator!r}.")
    space = dict(_walk(estimator, Data.of(X, y, most_rows), keep_width=False))
    if not space:
        name = next(iter(estimator.get_params()), "alpha")
        raise ValueError(
            f"There is no ready space for {estimator!r}: it has no step that skmeta knows how to "
            f"tune. Write one, as in param_distributions={{{name!r}: [...]}}, with a list, a Real "
            "or an Integer for each parameter."
        )
    return space if space.keys() <= estimator.get_params().keys() else [{}, space]


def _walk(step: Any, data: Data, keep_width: bool) -> Found:
    """With `keep_width`, a later step relies on the number of columns."""
    names = kinds(step)
    if "FrozenEstimator" in names or str(getattr(step, "cv", "")) == "prefit":
        return
    yield from _own_ranges(step, names, data, keep_width)
    for name, inner, inner_data, keeps in _inner_steps(step, names, data):
        for inner_name, values in _walk(inner, inner_data, keep_width or keeps):
            yield f"{name}__{inner_name}", values


def _own_ranges(step: Any, names: list[str], data: Data, keep_width: bool) -> Found:
    kind = next((name for name in names if name in TABLE), None)
    if kind is None:
        return
    own = step.get_params(deep=False) | unset_values(step)
    for name, values in TABLE[kind](own, data).items():
        if keep_width and name in WIDTHS:
            continue
        if values and name in own:
            values = including(values, name, own[name], meaning(name, own[name], data))
        elif kind != "CatBoost":  # which lists only the parameters that were set
            continue
        if values and size(values) > 1:
            yield name, values


def _inner_steps(step: Any, names: list[str], data: Data) -> Iterator[tuple[str, Any, Data, bool]]:
    if "Pipeline" in names:
        for position, (name, inner) in enumerate(step.steps):
            later = [each for _, each in step.steps[position + 1 :]]
            yield name, inner, data, any(map(_relies_on_width, later))
            if hasattr(inner, "transform"):
                data = data.through(inner)
    elif "ColumnTransformer" in names:
        for name, inner, columns in step.transformers:
            yield name, inner, data.columns(columns), False
        yield "remainder", step.remainder, data.unseen(), False
    elif "FeatureUnion" in names:
        yield from ((name, inner, data, False) for name, inner in step.transformer_list)
    elif "_BaseHeterogeneousEnsemble" in names:
        stacks = hasattr(step, "final_estimator")
        part = data.part(0.5 if stacks else 1)
        yield from ((name, inner, part, False) for name, inner in step.estimators)
        if stacks:
            yield "final_estimator", step.final_estimator, data.unseen(), False
    elif "TransformedTargetRegressor" in names:
        transformer = step.transformer
        transform = step.func if transformer is None else clone(transformer).fit_transform
        yield "regressor", step.regressor, data.with_target(transform) if transform else data, False
    elif shares := [_WRAPPERS[name] for name in names if name in _WRAPPERS]:
        yield (
            "estimator",
            getattr(step, "estimator", None),
            _drawn(step, data.part(shares[0])),
            False,
        )


def _drawn(wrapper: Any, data: Data) -> Data:
    """Bagging fits its estimator on some of the rows and columns."""
    rows, columns = getattr(wrapper, "max_samples", None), getattr(wrapper, "max_features", 1.0)
    if rows is not None:
        data = data.part(min(1, rows / data.rows if is_integer(rows) else rows))
    return data if repr(columns) == "1.0" else data.unseen()


def _relies_on_width(step: Any) -> bool:
    if not hasattr(step, "get_params"):
        return False
    parts = [step, *(part for part in step.get_params().values() if hasattr(part, "get_params"))]
    for part in parts:
        names, own = kinds(part), part.get_params(deep=False)
        if {"ColumnTransformer", "FrozenEstimator", "PCA", "SelectKBest"}.intersection(names):
            return True
        by_count = ("n_components", "n_features_to_select", "max_features")
        by_column = ("categorical_features", "monotonic_cst", "monotone_constraints")
        if "gamma" not in own and any(is_integer(own.get(name)) for name in by_count):
            return True
        if any(not isinstance(own.get(name), str | None) for name in by_column):
            return True
    return False
