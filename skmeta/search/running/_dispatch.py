"""Hand fits to the workers, and save what comes back."""

import math
import traceback
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any

from joblib import cpu_count
from joblib.parallel import eval_expr

from ..._workers import POLL_SECONDS, Lost, Workers
from ...space._space import Candidate
from ..planning._growth import Growth
from ..planning._history import Dropped, Fit, Outcome
from ..planning._rules import Rules
from ._checkpoint import Checkpoint
from ._fitting import Order
from ._keeping import Keep

_cores = cache(cpu_count)


def most_dispatched(pre_dispatch: int | str, n_workers: int) -> float:
    """Read `pre_dispatch` as joblib does."""
    if pre_dispatch == "all":
        return math.inf
    if isinstance(pre_dispatch, str):
        pre_dispatch = eval_expr(pre_dispatch.replace("n_jobs", str(n_workers)))
    return max(1, int(pre_dispatch))


def part_of(rules: Rules, fraction: float, fold: int) -> int:
    """The job's parts are the whole folds, then the screenings' subsamples, then the probes'."""
    return rules.n_splits + rules.screenings.index(fraction) if fraction < 1 else fold


def failure(loss: Lost, error_score: float | str) -> Outcome:
    if error_score == "raise":
        raise loss.error
    cause = "".join(traceback.format_exception_only(loss.error))
    return Outcome(error_score, error_score, loss.seconds, 0.0, cause)


@dataclass(kw_only=True)
class Dispatcher:
    workers: Workers
    rules: Rules
    error_score: float | str = math.nan
    checkpoint: Checkpoint | None = None
    # Gives further arguments for scikit-learn, for each fit on a whole fold.
    fold_options: Callable[[], dict[str, Any]] = dict
    # Says what a fit on a whole fold is to send back for an ensemble.
    request: Callable[[Fit], Keep | None] = lambda fit: None
    # Is shown each test score as it arrives.
    notice: Callable[[Any], None] = lambda scores: None

    def __post_init__(self) -> None:
        # Outcomes that came with longer candidates' fits, by the keys of their own.
        self._known: dict[Hashable, Outcome] = {}
        for stored in self.checkpoint.fits if self.checkpoint else []:
            self._remember(stored.candidate, stored.fraction, stored.fold, stored.outcome)

    @property
    def _n_threads(self) -> int | None:
        return max(1, _cores() // self.workers.count) if self.workers.count > 1 else None

    def recall(self, fit: Fit) -> Outcome | None:
        """Return the fit's outcome, if no worker is needed for it."""
        outcome = self._known.pop(fit.key, None)
        if outcome and self.checkpoint:
            self.checkpoint.save(fit, outcome)
        return outcome

    def start(self, fit: Fit, growth: Growth, deadline: float | None) -> None:
        candidate, fraction = fit.trial.candidate, fit.trial.fraction
        order = Order(
            params=candidate.params,
            part=part_of(self.rules, fraction, fit.fold),
            settings={
                name: (candidate.branch, candidate.codes[name]) if axis.size < math.inf else None
                for name, axis in self.rules.space.branches[candidate.branch].items()
            },
            forgiving=fraction < 1,
            deadline=deadline,
            growth=growth,
            keep=None if fraction < 1 else self.request(fit),
            n_threads=self._n_threads,
            options={} if fraction < 1 else self.fold_options(),
        )
        self.workers.start(fit, (order.part, order))

    def probe(self, candidate: Candidate, fraction: float, most_seconds: float) -> float | None:
        rules = self.rules
        part = rules.n_splits + len(rules.screenings) + rules.probes.index(fraction)
        order = Order(
            candidate.params,
            part,
            forgiving=True,
            growth=Growth(drop_after=most_seconds),
            n_threads=self._n_threads,
        )
        [(_, outcome)] = self.workers.run([(part, order)])
        failed = isinstance(outcome, Lost) or (isinstance(outcome, Outcome) and outcome.error)
        return None if failed else outcome.seconds

    def take(self, wait: bool = True) -> tuple[Fit, Outcome | Dropped] | None:
        ended = self.workers.take(POLL_SECONDS if wait else 0)
        if ended is None or isinstance(ended[1], Dropped):
            return ended
        fit, outcome = ended
        if isinstance(outcome, Lost):
            outcome = failure(outcome, math.nan if fit.trial.fraction < 1 else self.error_score)
        if self.checkpoint:
            self.checkpoint.save(fit, outcome)
        self.notice(outcome.test)
        self._remember(fit.trial.candidate, fit.trial.fraction, fit.fold, outcome)
        return fit, outcome

    def _remember(self, candidate: Candidate, fraction: float, fold: int, outcome: Outcome) -> None:
        lengths = self.rules.lengths
        if outcome.curve and not self.rules.ensemble and lengths.is_listed(candidate):
            for length in set(outcome.curve.test).intersection(lengths.up_to(candidate)[:-1]):
                known = outcome.at(length)
                known = known._replace(saved=known.seconds, curve=outcome.curve.up_to(length))
                self._known[lengths.shorten(candidate, length).key, fraction, fold] = known
