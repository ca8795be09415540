"""Hand a `Problem` to `minimize`, with all that it defines."""

from typing import Any

from scipy.optimize import OptimizeResult

from .minimization import minimize
from .problems import Problem


def solve(problem: Problem, **options: Any) -> OptimizeResult:
    return minimize(
        problem,
        problem.bounds,
        constraints=problem.constraints,
        integrality=problem.integrality,
        vectorized=True,
        **options,
    )
