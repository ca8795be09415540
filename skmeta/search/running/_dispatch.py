"""Hand fits to the workers, and save what comes back."""

import traceback
from dataclasses import dataclass

from joblib.parallel import eval_expr

from ..._workers import POLL_SECONDS, Lost, Workers
from .._metrics import Metrics
from .._sklearn import FitHooks
from ..planning._ledger import Fit, Outcome
from ._checkpoint import Checkpoint


def most_dispatched(pre_dispatch: int | str, n_workers: int) -> float:
    """Read `pre_dispatch` as joblib does."""
    if pre_dispatch == "all":
        return float("inf")
    if isinstance(pre_dispatch, str):
        pre_dispatch = eval_expr(pre_dispatch.replace("n_jobs", str(n_workers)))
    return max(1, int(pre_dispatch))


@dataclass
class Dispatcher:
    workers: Workers
    hooks: FitHooks
    metrics: Metrics
    error_score: float | str
    checkpoint: Checkpoint | None

    def start(self, fit: Fit, deadline: float | None) -> None:
        task = (fit.fold, fit.entry.candidate.params, deadline, self.hooks.fold_options())
        self.workers.start(fit, task)

    def take(self, wait: bool = True) -> tuple[Fit, Outcome | None] | None:
        """Return a fit that has ended, with no outcome if its deadline came before its turn."""
        ended = self.workers.take(POLL_SECONDS if wait else 0)
        if ended is None or ended[1] is None:
            return ended
        fit, outcome = ended
        if isinstance(outcome, Lost):
            outcome = self._failure(outcome)
        if self.checkpoint:
            self.checkpoint.save(fit, outcome)
        self.metrics.notice(outcome.test)
        return fit, outcome

    def _failure(self, loss: Lost) -> Outcome:
        if self.error_score == "raise":
            raise loss.error
        cause = "".join(traceback.format_exception_only(loss.error))
        return Outcome(self.error_score, self.error_score, loss.seconds, 0.0, cause)
