"""Let `scipy.optimize.minimize`, and what is built on it, call `minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._checks import check_above
from ._box import read_bounds
from ._minimize import minimize

_SCIPYS_NAMES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "seed": "random_state",
    "rng": "random_state",
    "disp": "verbose",
}
_UNUSED = ("jac", "hess", "hessp", "tol")


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Serve as the `method` of ``scipy.optimize.minimize``.

    Parameters
    ----------
    fun : callable
        The objective.
    x0 : array-like of shape (dim,)
        The start. As in SciPy, it is moved into the bounds.
    bounds : sequence of (low, high) or scipy.optimize.Bounds, optional
        As for `minimize`.
    callback : callable, optional
        Called after each batch, in SciPy's way: with the best point, or with the result so far
        if its one parameter is named ``intermediate_result``. ``StopIteration`` stops the run.
    **options : dict
        Any argument of `minimize`, or SciPy's ``maxfev``, ``maxfun``, ``seed``, ``rng`` and
        ``disp``. ``maxiter`` limits the batches. Derivatives and ``tol`` are not used.

    Returns
    -------
    scipy.optimize.OptimizeResult
        That of `minimize`, and a ``status`` of 0 for success or else 1.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen
    >>> from skmeta import scipy_method
    >>> options = {"max_evals": 2000, "random_state": 0}
    >>> minimize(rosen, [-1, 2, 0], method=scipy_method, options=options).x.round(4)
    array([1., 1., 1.])
    """
    options = {_SCIPYS_NAMES.get(k, k): v for k, v in options.items() if v is not None}
    most_batches = check_above("maxiter", min(options.pop("maxiter", 1e300), 1e300))
    known = inspect.signature(minimize).parameters
    if unknown := sorted(options.keys() - {*known, *_UNUSED}):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 3)
    wants_result = callback is not None and _parameters(callback) == ["intermediate_result"]

    def after_batch(state: OptimizeResult) -> bool:
        if callback is not None and wants_result:
            callback(intermediate_result=state)
        elif callback is not None:
            callback(state.x)
        return state.nit >= most_batches

    x0 = np.clip(x0, *read_bounds(bounds, x0)[:2])
    chosen = {name: value for name, value in options.items() if name in known}
    result = minimize(fun, bounds, x0=x0, callback=after_batch, **chosen)
    result.status = int(not result.success)
    return result


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:  # some built-in functions do not tell
        return []
