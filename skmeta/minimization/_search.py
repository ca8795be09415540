"""The loop that drives an optimizer, from the start or from what a checkpoint holds."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._checks import Array
from ..optimizers import SFSDE, Optimizer, Portfolio
from ..optimizers._base import RunPlan
from ..optimizers._portfolio._averaging import Averaging
from ._checkpoint import Diverged
from ._constraints import Constraints
from ._noise import FOR_SETTLING, NoiseCheck, Noisy, settle
from ._polish import Polisher
from ._restarts import Restarts
from ._run import Run, Stop
from ._survey import Survey

# Constraints cut a space into pieces, and a population keeps several of them in view. With this
# many evaluations per variable, it gets this fraction of them, after the first.
_AMPLE_PER_DIM, _BEFORE_POPULATION, _FOR_POPULATION = 1_000, 0.2, 0.65


@dataclass(kw_only=True)
class Search:
    run: Run
    constraints: Constraints
    optimizer: Optimizer
    batch_size: int
    seed: int
    tol: float | None

    def finish(self) -> str:
        """Run to the end, and return the reason for it."""
        run, saved = self.run, self.run.checkpoint
        try:
            if saved is not None:
                for batch in saved.settled():
                    run.record(batch)
                with contextlib.suppress(Diverged):
                    self._search()
                # Another budget or release takes another path: keep all, and go on from the best.
                for batch in saved.remaining():
                    run.record(batch)
                run.check_limits()
                saved.mark_restart()
            self._search()
        except Stop as stop:
            for batch in saved.remaining() if saved else ():
                run.record(batch)
            return str(stop)
        except KeyboardInterrupt:
            if run.nfev == 0:
                raise
            return "interrupted"

    def _search(self) -> NoReturn:
        run, box = self.run, self.run.box
        run.check_limits()
        if not box.free.any():
            run.evaluate(box.lower[None])
        self._rng = np.random.default_rng([self.seed, run.nfev])
        self._check_noise: Callable[[], None] = NoiseCheck(run)
        starts = run.x[None] if run.nfev else box.starts
        if len(starts) > 1:
            # More points than a first batch holds would otherwise be lost.
            starts = starts[run.evaluate(box.round(starts))[1].argsort(kind="stable")]
        with contextlib.suppress(Noisy):
            if self.tol is not None:
                self._restart_while_it_gains(self.tol, starts)
            while True:  # the budget grows if a `Minimizer` is told points that it never asked for
                self._attempt(run.max_evals - run.nfev, starts)
                run.check_limits()
                starts = run.x[None]
        self._average_the_noise()

    def _restart_while_it_gains(self, tol: float, starts: Array) -> NoReturn:
        run, box = self.run, self.run.box
        restarts = Restarts(tol, int(box.free.sum()), self.batch_size)
        while not restarts.are_enough:
            self._attempt(restarts.budget(run.max_evals - run.nfev), starts)
            restarts.note(run.cost)
            run.begin_afresh()
            starts = box.elsewhere(self._rng)
        raise Stop("tol")

    def _attempt(self, budget: int, starts: Array) -> None:
        run, end = self.run, self.run.nfev + budget
        polisher = Polisher(run, budget, self.constraints, self._rng)
        is_ample = budget >= _AMPLE_PER_DIM * run.box.free.sum() and not run.box.is_open
        if isinstance(self.optimizer, Portfolio) and is_ample:
            before = round(_BEFORE_POPULATION * budget)
            # Only a point's output tells whether `fun` itself returns constraints.
            planned = before if self._is_constrained else budget
            self._drive(self.optimizer, planned, starts, polisher, budget_if_constrained=before)
            population = min(round(_FOR_POPULATION * budget), end - run.nfev)
            self._drive(SFSDE(), population, starts[:0], polisher)
            starts = run.x[None]
        self._drive(self.optimizer, end - run.nfev, starts, polisher)

    @property
    def _is_constrained(self) -> bool:
        return bool(self.constraints) or self.run.widths != (0, 0)

    @property
    def _polishes(self) -> bool:
        """A published method is left alone, unless it has equalities that it could never meet."""
        if isinstance(self.optimizer, Portfolio):
            return True
        # An equality that `fun` returns is never repaired, and so leaves every point infeasible.
        is_unmet = not (self.constraints.has_equalities and self.run.best.feasible)
        return self.constraints.has_unrepaired or (self.run.widths[1] > 0 and is_unmet)

    def _average_the_noise(self) -> NoReturn:
        run, box = self.run, self.run.box
        run.is_noisy, self._check_noise = True, lambda: None
        optimizer = Averaging() if isinstance(self.optimizer, Portfolio) else self.optimizer
        budget = int((1 - FOR_SETTLING) * run.affordable())
        self._drive(optimizer, budget, run.best.x[None], None)
        found = [run.best.x[box.free]]
        if isinstance(optimizer, Averaging) and budget:
            found = [*optimizer.schedule.contenders(), *found]
        elif budget:
            last = optimizer.ask()
            found = [last.mean(axis=0), *found, *last[:6]]
        settle(run, box.complete(np.array(found)), run.affordable(), self.batch_size)
        raise Stop("settled")

    def _drive(
        self,
        optimizer: Optimizer,
        budget: int,
        starts: Array,
        polisher: Polisher | None,
        budget_if_constrained: float = math.inf,
    ) -> None:
        """Ask and tell for about `budget` evaluations, or fewer if there are constraints."""
        run, box, spent = self.run, self.run.box, self.run.nfev
        if budget <= 0:
            return
        optimizer.start(
            box.search_bounds(),
            max_evals=budget,
            x0=starts[:, box.free],
            random_state=self.seed + spent,
        )
        optimizer._set_up_for(
            RunPlan(box.integers[box.free], self.batch_size, Survey, lambda: run.nfev - spent)
        )
        while run.nfev < spent + budget:
            points = optimizer.ask()
            is_too_much = run.nfev + len(points) > spent + budget
            if run.is_noisy and (is_too_much or run.time_used() > 1 - FOR_SETTLING):
                return  # the rest is for choosing by means
            batch, cost = run.evaluate(box.complete(points))
            optimizer.tell(cost)
            self._check_noise()
            if polisher is not None and batch.is_constrained and self._polishes:
                best = cost.argmin()
                polisher.polish_if_due(batch.points[best], np.isfinite(batch.values[best]))
                budget = int(min(budget, budget_if_constrained))
            if run.visited is not None and run.visited.has_stalled:
                count = max(len(cost), self.batch_size)
                run.evaluate(run.visited.unseen_near(run.x, count, self._rng))
