"""Set up what a search needs while it runs, and let it all go at the end."""

import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from sklearn.utils import Bunch

from ..._journal import Identity, Journal, open_journal
from ..._progress import Progress
from ..._workers import Job, Workers, open_workers
from .._metrics import Metrics
from .._sklearn import FitHooks
from ..planning._ledger import Ledger
from ..planning._rules import Rules
from ..planning._start import begin_stream
from ..planning._stream import Stream
from ._checkpoint import Checkpoint
from ._dispatch import Dispatcher
from ._fitting import FoldFitter
from ._folds import Folds
from ._loop import Limits, Loop
from ._recheck import Recheck
from ._watching import Watcher


@dataclass
class Course:
    rules: Rules
    metrics: Metrics
    fitter: FoldFitter
    folds: Folds
    hooks: FitHooks
    limits: Limits
    callback: Callable[[Bunch], Any] | None

    def run(
        self, seed: int, seeded: bool, path: Any, identity: Identity | None
    ) -> tuple[Ledger, str]:
        """Return the ledger and the reason for stopping. `identity` comes with a checkpoint."""
        rules, limits, fitter = self.rules, self.limits, self.fitter
        with contextlib.ExitStack() as stack:
            saved = progress = None
            if identity is not None:
                journal = stack.enter_context(
                    contextlib.closing(open_journal(path, identity, self._recheck))
                )
                saved = Checkpoint(journal, rules, fitter.estimator)
                seed = seed if seeded else saved.seed
                self.folds.whole = saved.folds or self.folds.whole
                for stored in saved.fits:
                    self.metrics.notice(stored.outcome.test)
            if fitter.verbose:
                progress = Progress("search", "fits", limits.max_time)
                stack.callback(progress.close)
            most = min(rules.max_fits, rules.n_iter * rules.n_splits)
            stack.enter_context(self.hooks.searching(None if most == math.inf else int(most)))
            stream = saved.resume(seed) if saved else begin_stream(rules, seed)
            watcher = Watcher(stream, self.callback, progress)
            reason = self._loop(stream, watcher, saved)
            if reason == "interrupted" and stream.ledger.best is None:
                warnings.warn(
                    "Scoring the leading candidate on its other folds. Press Ctrl-C again to stop "
                    "with no result.",
                    stacklevel=2,
                )
                stream.wind_up(late=False)
                self._loop(stream, watcher, saved)
        return stream.ledger, reason

    def _loop(self, stream: Stream, watcher: Watcher, saved: Checkpoint | None) -> str:
        with contextlib.ExitStack() as stack:
            workers, error_score = self._open_workers(self.folds, stack), self.fitter.error_score
            dispatcher = Dispatcher(
                workers, self.rules, self.hooks, self.metrics, error_score, saved
            )
            return Loop(stream, dispatcher, watcher, self.limits).run()

    def _open_workers(self, folds: Folds, stack: contextlib.ExitStack) -> Workers:
        folds.add_subsets(self.rules.screening_fold, self.rules.shares)
        job = Job(self.fitter, [*folds.whole, *folds.subsets.values()])
        workers = open_workers(job, self.limits.n_jobs, self.limits.fit_timeout)
        stack.callback(workers.close)
        return workers

    def _recheck(self, journal: Journal) -> None:
        saved, limits = Checkpoint(journal, self.rules, self.fitter.estimator), self.limits
        folds = replace(self.folds, whole=saved.folds or self.folds.whole)
        with contextlib.ExitStack() as stack:
            recheck = Recheck(saved, self.rules, cache(lambda: self._open_workers(folds, stack)))
            recheck.verify_scores(self.fitter.estimator)
            saved.check_budget()
            # Half of the time at most, or failures that hang could take it all.
            halfway = None if limits.max_time is None else limits.started + limits.max_time / 2
            recheck.retry_failures(self.fitter.error_score, limits.fit_timeout, halfway)
