"""Temperature scaling: Guo, Pleiss, Sun and Weinberger, ICML 2017."""

from collections.abc import Callable

from scipy.optimize import minimize_scalar

from .._checks import Array

_RANGE = 0.25, 2.0
# A smaller fall in the log loss, as a fraction of it, may be noise.
_LEAST_GAIN = 0.005


def tempered(probabilities: Array, temperature: float) -> Array:
    if temperature == 1:
        return probabilities
    raised = probabilities ** (1 / temperature)
    return raised / raised.sum(axis=1, keepdims=True)


def best_temperature(probabilities: Array, loss: Callable[[Array], float]) -> float:
    """A mean of models, and a forest most of all, is often less sure than it could be."""
    found = minimize_scalar(
        lambda temperature: loss(tempered(probabilities, temperature)),
        bounds=_RANGE,
        options={"xatol": 0.01},
    )
    return round(float(found.x), 2) if found.fun < (1 - _LEAST_GAIN) * loss(probabilities) else 1.0
