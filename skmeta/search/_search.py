"""Set up what a search needs while it runs, and let it all go at the end."""

import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from typing import Any

from sklearn.utils import Bunch

from .._journal import Identity, Journal, open_journal
from .._progress import Progress
from .._workers import Job, Workers, open_workers
from ._metrics import Metrics
from ._sklearn import FitHooks
from .ensembling._building import Blend, Builder
from .ensembling._pool import Pool, opinion_at
from .planning._deadline import Deadline
from .planning._history import History, Trial
from .planning._rules import Rules
from .planning._start import begin_stream
from .planning._stream import Stream
from .running._checkpoint import Checkpoint
from .running._dispatch import Dispatcher
from .running._fitting import FoldFitter
from .running._folds import Folds
from .running._loop import Loop
from .running._recheck import Recheck
from .running._watching import Watcher


@dataclass(kw_only=True)
class Search:
    rules: Rules
    metrics: Metrics
    fitter: FoldFitter
    folds: Folds
    hooks: FitHooks
    deadline: Deadline | None
    fit_timeout: float | None
    n_jobs: int | None
    pre_dispatch: int | str
    callback: Callable[[Bunch], Any] | None
    pool: Pool | None
    _saved: Checkpoint | None = None
    _restored: set[Trial] = field(default_factory=set)

    def run(
        self, seed: int, seeded: bool, path: Any, identity: Identity | None
    ) -> tuple[Stream, str]:
        """Return the stream and the reason for stopping. `identity` comes with a checkpoint."""
        rules, progress = self.rules, None
        with contextlib.ExitStack() as stack:
            if identity is not None:
                stack.callback(open_journal(path, identity, self._open_checkpoint).close)
            if saved := self._saved:
                seed = seed if seeded else saved.seed
                self.folds.whole = saved.folds or self.folds.whole
                for stored in saved.fits:
                    self.metrics.notice(stored.outcome.test)
            if self.fitter.verbose:
                progress = Progress(
                    "search", "fits", self.deadline.total if self.deadline else None
                )
                stack.callback(progress.close)
            most = min(rules.max_fits, rules.n_iter * rules.n_splits)
            stack.enter_context(self.hooks.searching(None if most == math.inf else int(most)))
            stream = saved.resume(seed) if saved else begin_stream(rules, seed)
            self._restored = set(stream.history.rows)
            watcher = Watcher(stream, self.callback, progress)
            reason = self._loop(stream, watcher)
            if reason == "interrupted" and stream.history.best is None:
                warnings.warn(
                    "Scoring the leading candidate on its other folds. Press Ctrl-C again to stop "
                    "with no result.",
                    stacklevel=2,
                )
                stream.wind_up(reason)
                self._loop(stream, watcher)
            self._tidy(stream.history)
        return stream, reason

    def build_ensemble(
        self, history: History, winner: Trial, deadline: Deadline | None
    ) -> tuple[Any, Blend]:
        with contextlib.ExitStack() as stack:
            connect = cache(lambda: self._open_workers(self.folds, stack))
            return Builder(
                history=history,
                pool=self.pool,  # type: ignore[arg-type]
                fitter=self.fitter,
                deadline=deadline,
                connect=connect,
                restored=self._restored,
            ).build(winner)

    def _tidy(self, history: History) -> None:
        """Keep the pool within its bound, and save the opinions of rows that may be members."""
        if self.pool is None:
            return
        if saved := self._saved:
            for row, fold in product(self.pool.eligible(history), range(history.n_splits)):
                if kept := saved.opinions.pop((row.candidate.key, fold), None):
                    row.kept.setdefault(fold, kept)
                elif (opinion := opinion_at(row, fold)) is not None:
                    saved.save_opinion(row.candidate, fold, row.length, opinion)
        self.pool.tidy(history)

    def _loop(self, stream: Stream, watcher: Watcher) -> str:
        with contextlib.ExitStack() as stack:
            dispatcher = Dispatcher(
                workers=self._open_workers(self.folds, stack),
                rules=self.rules,
                error_score=self.fitter.error_score,
                checkpoint=self._saved,
                fold_options=self.hooks.fold_options,
                notice=self.metrics.notice,
                request=lambda fit: self.pool.request(stream.history, *fit) if self.pool else None,
            )
            return Loop(
                stream=stream,
                dispatcher=dispatcher,
                watcher=watcher,
                deadline=self.deadline,
                pre_dispatch=self.pre_dispatch,
                tidy=lambda: self._tidy(stream.history),
            ).run()

    def _open_workers(self, folds: Folds, stack: contextlib.ExitStack) -> Workers:
        rules = self.rules
        parts = folds.parts(rules.subsampled_fold, rules.screenings, rules.probes)
        workers = open_workers(Job(self.fitter, parts), self.n_jobs, self.fit_timeout)
        stack.callback(workers.close)
        return workers

    def _open_checkpoint(self, journal: Journal) -> None:
        """Raise if the journal is another run's. Otherwise mend what it holds, and keep it."""
        saved, deadline = Checkpoint(journal, self.rules, self.fitter), self.deadline
        folds = replace(self.folds, whole=saved.folds or self.folds.whole)
        with contextlib.ExitStack() as stack:
            recheck = Recheck(saved, self.rules, cache(lambda: self._open_workers(folds, stack)))
            recheck.doubt_unchecked_curves()
            recheck.verify_scores(self.fitter.estimator)
            saved.check_budget()
            recheck.repeat_doubtful(self.fitter.error_score)
            # Half of the time at most, or failures that hang could take it all.
            halfway = deadline.started + deadline.total / 2 if deadline else None
            recheck.retry_failures(self.fitter.error_score, self.fit_timeout, halfway)
        self._saved = saved
