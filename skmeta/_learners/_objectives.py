"""The scorers that suit regressors which are not trained on the squared error."""

import re
from typing import Any

from ._registry import kinds

_ABSOLUTE = 'scoring="neg_mean_absolute_error"'
# By the name of a loss in any of the libraries, in lower case and without XGBoost's prefix.
_SCORERS = {
    **dict.fromkeys(["absolute_error", "absoluteerror", "regression_l1", "l1", "mae"], _ABSOLUTE),
    "mean_absolute_error": _ABSOLUTE,
    "mape": 'scoring="neg_mean_absolute_percentage_error"',
    "squaredlogerror": 'scoring="neg_mean_squared_log_error"',
    "poisson": 'scoring="neg_mean_poisson_deviance"',
    "gamma": 'scoring="neg_mean_gamma_deviance"',
}
_LOSS_PARAMETERS = ("objective", "loss_function", "loss", "criterion")


def better_scoring(model: Any) -> tuple[str, str] | None:
    """If R² does not suit the model's loss, return its name and the code for `scoring`."""
    if "QuantileRegressor" in kinds(model):
        return "quantile", _pinball(model.quantile)
    if not any(name.endswith("Regressor") for name in kinds(model)):
        return None
    params = model.get_params()
    written = next((params[k] for k in _LOSS_PARAMETERS if isinstance(params.get(k), str)), "")
    loss = re.sub(r"^(reg|count):", "", written).partition(":")[0].lower()
    # CatBoost writes a loss's parameter after its name, as in "Quantile:alpha=0.9".
    params |= dict(re.findall(r"(\w+)=([\d.]+)", written))
    if loss in ("quantile", "quantileerror"):
        levels = (params.get(name) for name in ("quantile", "quantile_alpha", "alpha"))
        usual = 0.9 if "LGBMModel" in kinds(model) else 0.5
        return written, _pinball(next((each for each in levels if each is not None), usual))
    if loss == "tweedie":
        power = params.get("tweedie_variance_power") or params.get("variance_power", 1.5)
        return written, _made("mean_tweedie_deviance", f"power={power}")
    return (written, _SCORERS[loss]) if loss in _SCORERS else None


def _pinball(level: Any) -> str:
    return _made("mean_pinball_loss", f"alpha={level}")


def _made(function: str, argument: str) -> str:
    return f"scoring=make_scorer({function}, {argument}, greater_is_better=False)"
