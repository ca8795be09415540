"""Hand fits to the workers, and save what comes back."""

import math
import traceback
from collections.abc import Hashable
from dataclasses import dataclass

from joblib.parallel import eval_expr

from ..._workers import POLL_SECONDS, Lost, Workers
from ...space._space import Candidate
from .._metrics import Metrics
from .._sklearn import FitHooks
from ..planning._ledger import Fit, Outcome
from ..planning._rules import Rules
from ..planning._shorter import shorter_candidates, shorter_outcomes
from ._checkpoint import Checkpoint
from ._fitting import Order


def most_dispatched(pre_dispatch: int | str, n_workers: int) -> float:
    """Read `pre_dispatch` as joblib does."""
    if pre_dispatch == "all":
        return math.inf
    if isinstance(pre_dispatch, str):
        pre_dispatch = eval_expr(pre_dispatch.replace("n_jobs", str(n_workers)))
    return max(1, int(pre_dispatch))


def part_of(rules: Rules, share: float, fold: int) -> int:
    """The job's parts are the whole folds, and then the screening fold at each share."""
    return rules.n_splits + rules.shares.index(share) if share < 1 else fold


def failure(loss: Lost, error_score: float | str) -> Outcome:
    if error_score == "raise":
        raise loss.error
    cause = "".join(traceback.format_exception_only(loss.error))
    return Outcome(error_score, error_score, loss.seconds, 0.0, cause)


@dataclass
class Dispatcher:
    workers: Workers
    rules: Rules
    hooks: FitHooks
    metrics: Metrics
    error_score: float | str
    checkpoint: Checkpoint | None

    def __post_init__(self) -> None:
        # Outcomes that came with other candidates' fits, by the keys of their own.
        self._known: dict[Hashable, Outcome] = {}
        for stored in self.checkpoint.fits if self.checkpoint else []:
            self._remember(stored.candidate, stored.share, stored.fold, stored.outcome)

    def recall(self, fit: Fit) -> Outcome | None:
        """Return the fit's outcome, if no worker is needed for it."""
        outcome = self._known.pop(fit.key, None)
        if outcome and self.checkpoint:
            self.checkpoint.save(fit, outcome)
        return outcome

    def start(self, fit: Fit, deadline: float | None, timed: bool) -> None:
        rules, candidate, share = self.rules, fit.entry.candidate, fit.entry.share
        part = part_of(rules, share, fit.fold)
        settings: dict[str, Hashable | None] = {
            name: (candidate.branch, candidate.codes[name]) if axis.size < math.inf else None
            for name, axis in rules.space.branches[candidate.branch].items()
        }
        lengths = list(shorter_candidates(rules, candidate, timed and not fit.entry.outcomes))
        options = {} if share < 1 else self.hooks.fold_options()
        order = Order(candidate.params, share < 1, deadline, options, part, settings, lengths)
        self.workers.start(fit, (part, order))

    def take(self, wait: bool = True) -> tuple[Fit, Outcome | None] | None:
        """Return a fit that has ended, with no outcome if its deadline came before its turn."""
        ended = self.workers.take(POLL_SECONDS if wait else 0)
        if ended is None or ended[1] is None:
            return ended
        fit, outcome = ended
        if isinstance(outcome, Lost):
            outcome = failure(outcome, math.nan if fit.entry.share < 1 else self.error_score)
        if self.checkpoint:
            self.checkpoint.save(fit, outcome)
        self.metrics.notice(outcome.test)
        self._remember(fit.entry.candidate, fit.entry.share, fit.fold, outcome)
        return fit, outcome

    def _remember(self, candidate: Candidate, share: float, fold: int, outcome: Outcome) -> None:
        for shorter, known in shorter_outcomes(self.rules, candidate, outcome).items():
            self._known[shorter.key, share, fold] = known
