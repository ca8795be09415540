"""Score an ensemble's first trees, where that is exactly the fit with fewer of them."""

from typing import Any

from sklearn.pipeline import Pipeline

from .._sklearn import keep_iterations

# Subclasses may do anything, so these are matched by their exact names.
_LENGTHS = {
    **{
        f"sklearn.{kind}{task}": "n_estimators"
        for kind in ("RandomForest", "ExtraTrees", "GradientBoosting")
        for task in ("Classifier", "Regressor")
    },
    "sklearn.HistGradientBoostingClassifier": "max_iter",
    "sklearn.HistGradientBoostingRegressor": "max_iter",
    "lightgbm.LGBMClassifier": "n_estimators",
    "lightgbm.LGBMRegressor": "n_estimators",
    "xgboost.XGBClassifier": "n_estimators",
    "xgboost.XGBRegressor": "n_estimators",
}
# With any of these words in a parameter that is set, the number of trees is decided otherwise.
_OVERRIDES = (
    "early_stopping",
    "n_iter",
    "num_iteration",
    "num_tree",
    "round",
    "max_iter",
    "callbacks",
)


def _last_step(estimator: Any) -> tuple[str, Any]:
    if type(estimator) is not Pipeline:
        return "", estimator
    name, step = estimator.steps[-1]
    return f"{name}__", step


def _kind(model: Any) -> str:
    return f"{type(model).__module__.partition('.')[0]}.{type(model).__name__}"


def length_parameter(estimator: Any) -> str | None:
    prefix, model = _last_step(estimator)
    return prefix + _LENGTHS[_kind(model)] if _kind(model) in _LENGTHS else None


def can_shorten(estimator: Any, name: str) -> bool:
    """Judge a candidate, which may have replaced the model or changed how it boosts."""
    if length_parameter(estimator) != name:
        return False
    model = _last_step(estimator)[1]
    if _kind(model).startswith("sklearn"):
        return True
    params = {name: value for name, value in model.get_params().items() if value is not None}
    boosters = {
        params.get(name, "gbdt") for name in ("boosting_type", "boosting", "boost", "booster")
    }
    drops_trees = params.get("rate_drop") or params.get("one_drop")
    overridden = any(word in name for name in params for word in _OVERRIDES)
    return boosters <= {"gbdt", "gbtree", "goss"} and not (drops_trees or overridden)


def shorten(estimator: Any, length: int) -> None:
    """Change a fitted estimator, so that it predicts with its first `length` rounds."""
    model = _last_step(estimator)[1]
    kind = _kind(model)
    if kind.startswith("lightgbm"):
        model.booster_.best_iteration = length
    elif kind.startswith("xgboost"):
        model.get_booster().best_iteration = length - 1
    elif kind.startswith("sklearn.Hist"):
        keep_iterations(model, length)
    else:
        model.estimators_ = model.estimators_[:length]
