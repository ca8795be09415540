"""The optimizer that runs the turns of a schedule."""

from ..._checks import Array
from .._base import Optimizer, RunPlan
from ._frugal import FrugalSchedule, suits
from ._schedule import Schedule


class Portfolio(Optimizer):
    """The default of `minimize`: several searches that take turns, sized to the budget.

    It runs a coordinate search if the objective is separable, and then BFGS, CMA-ES and
    differential evolution. The rest of the budget goes to restarts, mostly of the method that
    has done best. On a small budget it runs a trust-region search on quadratic models instead.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import Portfolio
    >>> minimize(lambda x: x @ x, [(-5, 9)] * 2, method=Portfolio(), max_evals=200).fun < 1e-12
    True
    """

    _schedules = Schedule, FrugalSchedule

    def setup(self) -> None:
        self._set_up_for(RunPlan())

    def _set_up_for(self, plan: RunPlan) -> None:
        self._schedule = self._schedules[suits(self, plan)](self, plan)

    def propose(self) -> Array:
        return self._schedule.propose()

    def update(self, points: Array, values: Array) -> None:
        self._schedule.update(points, values)
