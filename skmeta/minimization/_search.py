"""The loop that drives an optimizer, from the start or from what a checkpoint holds."""

import contextlib
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..optimizers import Optimizer, Portfolio
from ..optimizers._base import Briefing
from ._checkpoint import Diverged
from ._constraints import Constraints
from ._polish import Polisher
from ._run import Run, Stop
from ._survey import Survey


@dataclass
class Search:
    run: Run
    constraints: Constraints
    optimizer: Optimizer
    batch_size: int
    seed: int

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
        run, box, optimizer = self.run, self.run.box, self.optimizer
        run.check_limits()
        if not box.free.any():
            run.evaluate(box.lower[None])
        polishes = isinstance(optimizer, Portfolio) or self.constraints.has_unrepaired
        polisher = None
        if self.constraints and polishes:
            polisher = Polisher(run, self.constraints.keeps_feasible)
        rng = np.random.default_rng([self.seed, run.nfev])
        self._start_optimizer()
        while True:
            batch, cost = run.evaluate(box.complete(optimizer.ask()))
            optimizer.tell(cost)
            if polisher is not None:
                best = cost.argmin()
                polisher.polish_if_due(batch.points[best], np.isfinite(batch.values[best]))
            if run.visited is not None and run.visited.has_stalled:
                run.evaluate(run.visited.unseen_near(run.x, max(len(cost), self.batch_size), rng))

    def _start_optimizer(self) -> None:
        run, box = self.run, self.run.box
        spent, starts = run.nfev, box.starts
        if spent:
            starts = run.x[None]
        elif len(starts) > 1:
            # More points than a first batch holds would otherwise be lost.
            starts = starts[run.evaluate(box.round(starts))[1].argsort(kind="stable")]
        self.optimizer._briefing = Briefing(
            box.integers[box.free], self.batch_size, Survey, lambda: run.nfev - spent
        )
        self.optimizer.start(
            box.search_bounds(),
            max_evals=run.max_evals - spent,
            x0=starts[:, box.free],
            random_state=self.seed + spent,
        )
