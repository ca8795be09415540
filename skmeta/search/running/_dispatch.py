"""Hand fits to the workers, and save what comes back."""

import math
import traceback
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any

from joblib import cpu_count
from joblib.parallel import eval_expr

from ..._workers import Lost, Workers
from ...space._space import Candidate
from ..planning._config import SearchConfig
from ..planning._growth import Growth
from ..planning._history import Fit, Size
from ..planning._outcomes import Dropped, Outcome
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


def failure(loss: Lost, error_score: float | str) -> Outcome:
    if error_score == "raise":
        raise loss.error
    cause = "".join(traceback.format_exception_only(loss.error))
    return Outcome(error_score, error_score, loss.seconds, 0.0, cause)


@dataclass(kw_only=True)
class Dispatcher:
    workers: Workers
    config: SearchConfig
    error_score: float | str = math.nan
    checkpoint: Checkpoint | None = None
    # Gives further arguments for scikit-learn, for each fit of a row.
    fold_options: Callable[[], dict[str, Any]] = dict
    # Says what a fit is to send back for an ensemble.
    request: Callable[[Fit], Keep | None] = lambda fit: None
    # Is shown each test score as it arrives.
    notice: Callable[[Any], None] = lambda scores: None
    # May end the search, by raising an error for a fit that has ended.
    check: Callable[[Fit, Outcome], None] = lambda fit, outcome: None

    def __post_init__(self) -> None:
        # Outcomes that came with longer candidates' fits, by the keys of their own.
        self._known: dict[Hashable, Outcome] = {}
        self._forgiven: set[Fit] = set()
        for stored in self.checkpoint.fits if self.checkpoint else []:
            self._remember(stored.candidate, stored.size, stored.fold, stored.outcome)

    @property
    def _n_threads(self) -> int | None:
        return max(1, _cores() // self.workers.count) if self.workers.count > 1 else None

    def recall(self, fit: Fit) -> Outcome | None:
        """Return the fit's outcome, if no worker is needed for it."""
        outcome = self._known.pop(fit.key, None)
        if outcome and self.checkpoint:
            self.checkpoint.save(fit, outcome)
        return outcome

    def start(
        self, fit: Fit, growth: Growth, deadline: float | None, ignores_error_score: bool
    ) -> None:
        """A fit that may fail for lack of rows ignores error_score, and gets NaN."""
        candidate, is_row = fit.trial.candidate, fit.trial.row is not None
        axes = self.config.space.branches[candidate.branch]
        order = Order(
            params=candidate.params,
            fold=fit.fold,
            size=fit.trial.size,
            settings={
                name: (candidate.branch, candidate.codes[name]) if axis.size < math.inf else None
                for name, axis in axes.items()
            },
            fixed=frozenset(name for name, axis in axes.items() if axis.size == 1),
            forgiving=ignores_error_score,
            deadline=deadline,
            growth=growth,
            keep=self.request(fit),
            n_threads=self._n_threads,
            options=self.fold_options() if is_row else {},
        )
        if ignores_error_score:
            self._forgiven.add(fit)
        self.workers.start(fit, (fit.fold, order))

    def take(self, seconds: float) -> tuple[Fit, Outcome | Dropped] | None:
        ended = self.workers.take(seconds)
        if ended is None or isinstance(ended[1], Dropped):
            return ended
        fit, outcome = ended
        if isinstance(outcome, Lost):
            outcome = failure(outcome, math.nan if fit in self._forgiven else self.error_score)
        self.check(fit, outcome)
        if self.checkpoint:
            self.checkpoint.save(fit, outcome)
        self.notice(outcome.test)
        self._remember(fit.trial.candidate, fit.trial.size, fit.fold, outcome)
        return fit, outcome

    def _remember(self, candidate: Candidate, size: Size, fold: int, outcome: Outcome) -> None:
        lengths = self.config.lengths
        if outcome.curve and not self.config.has_ensemble and lengths.is_listed(candidate):
            for length in set(outcome.curve.test).intersection(lengths.up_to(candidate)[:-1]):
                known = outcome.at(length)
                known = known._replace(saved=known.seconds, curve=outcome.curve.up_to(length))
                self._known[lengths.shorten(candidate, length).key, size, fold] = known
