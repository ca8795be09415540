"""Notice that a function is noisy, and then choose a point by means."""

import math

import numpy as np

from .._checks import Array
from ._batch import INFEASIBLE
from ._run import Run

# The best point is evaluated again at once and at these fractions of the budget, since noise may
# be rare or coarse. No more than one evaluation in so many goes to that.
_CHECK_AT, _EVALS_PER_CHECK, _LEAST_BUDGET = (0.1, 0.3, 0.6), 200, 60
# Sums that threads make in another order differ by less than this fraction.
_ROUNDING = 1e-9
# The fraction of the budget for choosing and measuring, and the part of that for measuring.
FOR_SETTLING, _FOR_MEASURING = 0.15, 0.25
_MOST_MEASUREMENTS = 1_000


class Noisy(Exception):
    """Ends the search that took each value at its word."""


class NoiseCheck:
    def __init__(self, run: Run) -> None:
        self._run, left = run, run.max_evals - run.nfev
        later = [run.nfev + fraction * left for fraction in _CHECK_AT]
        self._due = [0, *later[: left // _EVALS_PER_CHECK // len(later)]]
        # Where all variables are integers, no point is evaluated twice.
        if left < _LEAST_BUDGET or run.visited is not None:
            self._due = []

    def __call__(self) -> None:
        run, best = self._run, self._run.best
        if not (self._due and run.nfev >= self._due[0] and math.isfinite(best.fun)):
            return
        del self._due[0]
        run.is_checking_noise = True
        again = run.evaluate(best.x[None], repair=False)[0].values[0]
        run.is_checking_noise = False
        if math.isfinite(again) and abs(again - best.fun) > _ROUNDING * abs(best.fun):
            raise Noisy


def settle(run: Run, contenders: Array, budget: int, width: int) -> None:
    """Halve the contenders by their means, and measure the last with evaluations of its own."""
    end = run.nfev + budget
    for_racing = budget - int(max(2, min(_FOR_MEASURING * budget, _MOST_MEASUREMENTS)))
    contenders = contenders[: max(1, for_racing // 8)]
    if for_racing >= len(contenders):
        for_racing -= len(contenders)
        batch, costs = run.evaluate(contenders)
        contenders = batch.points[costs < INFEASIBLE]
    if not len(contenders):
        contenders = run.best.x[None]
    totals, n_rounds = np.zeros(len(contenders)), math.ceil(math.log2(len(contenders)))
    for _ in range(n_rounds):
        for _ in range(for_racing // n_rounds // len(contenders)):
            totals += run.evaluate(contenders, repair=False)[1]
        kept = totals.argsort(kind="stable")[: math.ceil(len(totals) / 2)]
        contenders, totals = contenders[kept], totals[kept]
    run.measure(contenders[0])
    n_measuring = end - run.nfev
    size = max(width, math.ceil(n_measuring / 10))
    for start in range(0, n_measuring, size):
        run.evaluate(contenders[:1].repeat(min(size, n_measuring - start), axis=0), repair=False)
