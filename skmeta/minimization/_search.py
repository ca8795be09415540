"""The loop that drives an optimizer, from the start or from what a checkpoint holds."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._checks import Array
from ..optimizers import SFSDE, Optimizer, Portfolio
from ..optimizers._base import Briefing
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
            self._attempt(run.max_evals - run.nfev, starts)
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
        is_default = isinstance(self.optimizer, Portfolio)
        polishes = is_default or self.constraints.has_unrepaired
        polisher = None
        if self.constraints and polishes:
            polisher = Polisher(run, budget, self.constraints.keeps_feasible, self._rng)
        is_ample = budget >= _AMPLE_PER_DIM * run.box.free.sum() and not run.box.is_open
        if self.constraints and is_default and is_ample:
            self._drive(self.optimizer, round(_BEFORE_POPULATION * budget), starts, polisher)
            population = min(round(_FOR_POPULATION * budget), end - run.nfev)
            self._drive(SFSDE(), population, starts[:0], polisher)
            starts = run.x[None]
        self._drive(self.optimizer, end - run.nfev, starts, polisher)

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
        self, optimizer: Optimizer, budget: int, starts: Array, polisher: Polisher | None
    ) -> None:
        """Ask and tell for about `budget` evaluations."""
        run, box, spent = self.run, self.run.box, self.run.nfev
        if budget <= 0:
            return
        optimizer._briefing = Briefing(
            box.integers[box.free], self.batch_size, Survey, lambda: run.nfev - spent
        )
        optimizer.start(
            box.search_bounds(),
            max_evals=budget,
            x0=starts[:, box.free],
            random_state=self.seed + spent,
        )
        while run.nfev < spent + budget:
            points = optimizer.ask()
            is_too_much = run.nfev + len(points) > spent + budget
            if run.is_noisy and (is_too_much or run.time_used() > 1 - FOR_SETTLING):
                return  # the rest is for choosing by means
            batch, cost = run.evaluate(box.complete(points))
            optimizer.tell(cost)
            self._check_noise()
            if polisher is not None:
                best = cost.argmin()
                polisher.polish_if_due(batch.points[best], np.isfinite(batch.values[best]))
            if run.visited is not None and run.visited.has_stalled:
                count = max(len(cost), self.batch_size)
                run.evaluate(run.visited.unseen_near(run.x, count, self._rng))
