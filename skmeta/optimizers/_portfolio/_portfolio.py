"""The schedule that shares a budget between the phases."""

import math

import numpy as np

from ..._checks import Array
from .._base import Optimizer
from ._coordinates import Coordinates
from ._descent import Descent
from ._diffusion import Diffusion, usual_size
from ._evolution import Evolution
from ._phase import Phase

# BFGS keeps a full matrix, and takes a slope in one batch.
_MAX_DESCENT_DIM = 2_000
# The share of the budget that is kept for refining the best point.
_LAST_SHARE = 0.03
# What restarts of the descent may spend for each evaluation of the diffusion's.
_SHARE_WHEN_AHEAD, _SHARE_WHEN_BEHIND = 2, 0.1


class Portfolio(Optimizer):
    """The default of `minimize`: several searches that take turns, sized to the budget.

    It searches each variable alone if the function is a sum of such terms, descends by
    BFGS, diffuses a Gaussian that learns its covariance, and evolves a shrinking population.
    What is left of the budget goes to restarts, most to the kind that has done best.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import Portfolio
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=Portfolio(), max_evals=200).fun < 1e-12
    True
    """

    def setup(self) -> None:
        self._width = self.upper_ - self.lower_
        self._phase: Phase | None = None
        self._opening = ["_split", "_descend", "_diffuse", "_evolve"]
        self._kind, self._until = "", 0.0
        self._spent = {"_descend": 0, "_diffuse": 0}
        self._lowest = {"_descend": math.inf, "_diffuse": math.inf}
        self._size = usual_size(self.dim_)
        self._refined = False

    def propose(self) -> Array:
        if self.n_evals_ == 0:
            size = min(5 * self.dim_, self.max_evals_ // 20, 200)
            return self._uniform(max(size, len(self._x0), 1))
        while self._phase is None or self._phase.done or self.n_evals_ >= self._until:
            self._kind = self._next_kind()
            self._phase, allowed = getattr(self, self._kind)()
            self._until = self.n_evals_ + allowed
            if not self._refined:
                self._until = min(self._until, self._last_stretch())
        self._units = self._phase.propose()
        return self.lower_ + self._units * self._width

    def update(self, points: Array, values: Array) -> None:
        if self._phase is not None:
            self._phase.update(self._units, values)
        if self._kind in self._spent:
            self._spent[self._kind] += len(values)
            self._lowest[self._kind] = min(self._lowest[self._kind], float(values.min()))

    def _last_stretch(self) -> float:
        return self.max_evals_ * (1 - _LAST_SHARE)

    def _next_kind(self) -> str:
        if not self._refined and self.n_evals_ >= self._last_stretch():
            self._refined = True
            self._opening = ["_descend", "_refine"]
        self._restarting = not self._opening
        if self._opening:
            return self._opening.pop(0)
        if self.dim_ > _MAX_DESCENT_DIM:
            return "_diffuse"
        lead = self._lowest["_diffuse"] - self._lowest["_descend"]
        share = _SHARE_WHEN_AHEAD if lead > -1e-9 * abs(self.best_value_) else _SHARE_WHEN_BEHIND
        return (
            "_descend" if self._spent["_descend"] < share * self._spent["_diffuse"] else "_diffuse"
        )

    def _best(self) -> Array:
        return np.clip(
            (self.best_x_ - self.lower_) / np.where(self._width > 0, self._width, 1), 0, 1
        )

    def _left(self) -> int:
        return max(self.max_evals_ - self.n_evals_, 0)

    def _split(self) -> tuple[Phase, float]:
        return Coordinates(self.rng_, self._best(), self.best_value_, 0.7 * self._left()), math.inf

    def _descend(self) -> tuple[Phase | None, float]:
        if self.dim_ > _MAX_DESCENT_DIM:
            return None, 0
        allowed = min(0.7 * self.max_evals_, 300 * self.dim_ * max(1, self.dim_ / 20)) + 1
        if self._restarting:
            return Descent(self.rng_.random(self.dim_), None, self.best_value_), allowed
        return Descent(self._best(), self.best_value_, self.best_value_), allowed

    def _diffuse(self) -> tuple[Phase, float]:
        if not self._restarting:
            allowed = max(0.1 * self.max_evals_, 1000 * self.dim_)
            return Diffusion(self.rng_, self._best(), 0.15, self._size, math.inf), allowed
        # Each restart is larger, as far as the budget leaves it enough generations.
        affordable = self._left() // (60 + 6 * min(self.dim_, 100))
        largest = min(3 * self._size, affordable, self._most_rows() // 100)
        self._size = max(usual_size(self.dim_), largest)
        mean = (self._best() + self.rng_.random(self.dim_)) / 2
        return Diffusion(self.rng_, mean, 0.2, self._size, self.best_value_), math.inf

    def _evolve(self) -> tuple[Phase | None, float]:
        # On a smaller budget, restarts of the diffusion do better.
        if self.max_evals_ / self.dim_ < min(5000, 500 * self.dim_):
            return None, 0
        budget, least_generations = 0.8 * self._left(), min(400, 50 * self.dim_)
        size = int(min(20 * self.dim_, budget / least_generations, self._most_rows() // 100))
        return Evolution(self.rng_, self.dim_, max(size, 10), budget), math.inf

    def _refine(self) -> tuple[Phase, float]:
        return Diffusion(self.rng_, self._best(), 1e-3, usual_size(self.dim_), math.inf), math.inf
