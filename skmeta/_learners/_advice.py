"""Find the preprocessing that an estimator lacks."""

from collections.abc import Iterator
from typing import Any

from ._data import Data
from ._registry import final_step, kinds
from ._walk import steps_of

_MIND_SCALE = {
    *("Ridge", "RidgeClassifier", "ElasticNet", "LogisticRegression", "BaseSGD", "HuberRegressor"),
    *("_GeneralizedLinearRegressor", "BaseLibSVM", "LinearSVC", "LinearSVR", "KernelRidge", "PCA"),
    *("NeighborsBase", "BaseMultilayerPerceptron", "RBFSampler", "Nystroem"),
}
_UNLIKE = 30


def scaling_hints(estimator: Any, X: Any, y: Any) -> Iterator[str]:
    for _, step, data, _ in steps_of(estimator, Data.of(X, y, float("inf"))):
        if _MIND_SCALE.intersection(kinds(step)) and data.scale_ratio > _UNLIKE:
            yield (
                f"Hint: the columns that {type(step).__name__} is given differ "
                f"{data.scale_ratio:.2g} times in scale. Put a StandardScaler before it."
            )
            return


def unencoded_columns(estimator: Any, X: Any) -> list[Any]:
    """Return the columns of a data frame that are not numbers, and that no step encodes."""
    types = {name: str(kind).lower() for name, kind in zip(X.columns, X.dtypes, strict=True)}
    usable: tuple[str, ...] = ("int", "uint", "float", "bool", "decimal", "double")
    if _takes_categories(final_step(estimator)[2]):
        usable += ("categor",)
    encoded = set(getattr(final_step(estimator)[2], "_init_params", {}).get("cat_features") or ())
    for _, step, data, _ in steps_of(estimator, Data.of(X, None, float("inf"))):
        if type(step).__name__.endswith(("Encoder", "Vectorizer")):
            given = data.sample[0]
            encoded.update(getattr(given, "columns", [getattr(given, "name", None)]))
    return [name for name in types if not types[name].startswith(usable) and name not in encoded]


def _takes_categories(model: Any) -> bool:
    params = model.get_params() if hasattr(model, "get_params") else {}
    is_told = params.get("enable_categorical") or params.get("categorical_features") is not None
    return bool(is_told) or "LGBMModel" in kinds(model)
