"""The arguments that `minimize` and `Minimizer` have in common, checked."""

import math
from typing import Any

from .._checks import (
    Seed,
    check_above,
    check_between,
    check_flag,
    check_integer,
    draw_seed,
    is_integer,
)
from .._journal import Identity
from ..optimizers import Optimizer, Portfolio
from ..optimizers._base import EVALS_PER_DIMENSION
from ..optimizers._registry import make_optimizer
from ._box import Box
from ._constraints import Constraints
from ._run import Run
from ._search import Search

_MAX_BATCH_SIZE = 10_000


class Definition:
    """The checked bounds, constraints, method and budget. It does not hold the objective."""

    def __init__(
        self,
        *,
        bounds: Any,
        method: str | Optimizer,
        x0: Any,
        constraints: Any,
        repair: bool,
        integrality: Any,
        max_evals: int | None,
        max_time: float | None,
        target: float | None,
        tol: float | None,
        batch_size: int,
        random_state: Seed,
        vectorized: bool = False,
    ) -> None:
        self.box = box = Box(bounds, x0, integrality)
        self.constraints = Constraints(constraints, box, vectorized, check_flag("repair", repair))
        self.batch_size = check_integer("batch_size", batch_size, 1, _MAX_BATCH_SIZE)
        if max_evals is None:
            max_evals = EVALS_PER_DIMENSION * max(int(box.free.sum()), 1)
        elif isinstance(max_evals, float) and max_evals % 1 == 0:
            max_evals = int(max_evals)
        self.max_evals = check_integer("max_evals", max_evals, 1)
        self.max_time = None if max_time is None else check_above("max_time", max_time)
        self.tol = None if tol is None else check_between("tol", tol, 0, math.inf)
        if target is not None:
            check_between("target", target, -math.inf, math.inf)
        self.target, self.seed = target, draw_seed(random_state)
        self.is_seeded = is_integer(random_state)
        self.optimizer = _checked_optimizer(method, box, self.max_evals)
        self._method = method if isinstance(method, str) else repr(method)

    def identity(self, kind: str, inputs: dict[str, Any], extras: dict[str, Any]) -> Identity:
        """Return what ties a journal to this problem, and to the further `inputs`."""
        box = self.box
        inputs = inputs | {
            "bounds": box.given,
            "integrality": box.integers,
            "constraints": self.constraints.definition(),
        }
        seed = self.seed if self.is_seeded else None
        settings = {"method": self._method, "x0": box.starts, "random_state": seed}
        return Identity(kind, inputs, settings, {"seed": self.seed} | extras)

    def search(self, run: Run) -> Search:
        return Search(
            run=run,
            constraints=self.constraints,
            optimizer=self.optimizer,
            batch_size=self.batch_size,
            seed=self.seed,
            tol=self.tol,
        )


def _checked_optimizer(method: str | Optimizer, box: Box, max_evals: int) -> Optimizer:
    optimizer = make_optimizer(method, "method")
    if box.is_open and not isinstance(optimizer, Portfolio):
        raise ValueError(
            f"{type(optimizer).__name__} samples its whole box, so it needs finite bounds for "
            'every variable. Give them, or use method="auto".'
        )
    optimizer.start(box.search_bounds() if box.free.any() else [(0, 1)], max_evals=max_evals)
    return optimizer
