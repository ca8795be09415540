"""ANT-BM. Equation, figure and line numbers are those of Al-Muhammed (2018)."""

import math

import numpy as np

from .._checks import Array, check_above, check_integer
from ._base import Optimizer

_PUBLISHED_DELTA = 1e-320
_LEAST_ROUNDS = 5


def biased_mapping(u: Array, centre: Array, radius: Array, lower: Array, upper: Array) -> Array:
    """Map uniform draws to the effective region or its margins, uniformly within each.

    With alpha = beta = D / 2, Eqs. 1 and 2 give E = D - r and L + R = r, split between the
    margins by their lengths.
    """
    start, stop = np.maximum(centre - radius, lower), np.minimum(centre + radius, upper)
    marginal = radius / np.maximum(upper - lower, 5e-324)
    points = start + (u - marginal) / (1 - marginal) * (stop - start)
    outside = u < marginal
    if outside.any():
        where = outside.nonzero()
        low, high, start, stop, marginal = (
            np.broadcast_to(part, u.shape)[where] for part in (lower, upper, start, stop, marginal)
        )
        along = low + u[where] / marginal * ((start - low) + (high - stop))
        points[where] = np.where(along < start, along, along + (stop - start))
    return points


def adjust_radius(centre: Array, lower: Array, upper: Array) -> Array:
    radius = np.minimum(centre - lower, upper - centre)  # Fig. 6
    # On a bound the paper's radius is 0, which would fix that variable for good.
    return np.where(radius > 0, radius, (upper - lower) / 2)


class ANTBM(Optimizer):
    """Lookback-guess-next optimizer with biased mapping (Al-Muhammed, 2018).

    Each round samples a region that shrinks onto the best point so far. The first round
    shrinks onto the middle of the box, or onto `x0`.

    Parameters
    ----------
    n_experiments : int, optional
        Points drawn at each radius: by default the paper's 5, or 2 on a budget under 250.
    reduction : float, default=1.5
        The factor by which the radius shrinks.
    delta : float, optional
        The radius that ends a round. By default it ends once no radius can change the centre's
        floats, which at zero is the paper's 1e-320, or sooner to leave room for five rounds.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import ANTBM
    >>> method = ANTBM(delta=1e-9)
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=method, random_state=0).fun < 1e-12
    True
    """

    def __init__(
        self,
        n_experiments: int | None = None,
        *,
        reduction: float = 1.5,
        delta: float | None = None,
    ) -> None:
        self.n_experiments = n_experiments
        self.reduction = reduction
        self.delta = delta

    def setup(self) -> None:
        self._draws = 5 if self.max_evals_ >= 250 else 2
        if self.n_experiments is not None:
            self._draws = check_integer("n_experiments", self.n_experiments, 1, self._most_rows())
        check_above("reduction", self.reduction, 1)
        if self.delta is not None:
            check_above("delta", self.delta)
        self._begin_round(self._x0[0] if len(self._x0) else self.best_x_)  # line 1

    def propose(self) -> Array:
        # The centre moves only between rounds, so many radii can share a batch.
        rows = min(250, max(10, 15_000 // self.dim_))
        count = min(max(1, rows // self._draws), self._n_levels - self._level)
        levels = np.arange(self._level, self._level + count)[:, None, None]
        self._level += count
        # Line 12, in two factors, since one would underflow before the radius does.
        root = float(self.reduction) ** (-levels / 2)
        u = self.rng_.random((count, self._draws, self.dim_))
        points = biased_mapping(
            u, self._centre, self._radius * root * root, self.lower_, self.upper_
        )
        return points.reshape(-1, self.dim_)

    def update(self, points: Array, values: Array) -> None:
        if self._level == self._n_levels:
            self._begin_round(self.best_x_)  # lines 14 to 16

    def _begin_round(self, centre: Array) -> None:
        self._centre, self._level = centre, 0
        self._radius = adjust_radius(centre, self.lower_, self.upper_)
        # Below the spacing of the centre's floats, every draw would be the centre itself.
        delta = self.delta or np.maximum(np.spacing(np.abs(centre)), _PUBLISHED_DELTA)
        span = (np.log(np.maximum(self._radius, delta)) - np.log(delta)).max()
        self._n_levels = max(1, math.ceil(span / math.log(self.reduction)))  # line 4
        if self.delta is None:
            affordable = self.max_evals_ // (_LEAST_ROUNDS * self._draws)
            self._n_levels = min(self._n_levels, max(5, affordable))
