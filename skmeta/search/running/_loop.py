"""Run the search round by round: plan, fit, record, and see whether to stop."""

import math
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sklearn.utils import Bunch

from ..._progress import Progress
from ..._workers import Lost, Workers
from .._sklearn import FitHooks
from ..planning._planner import Planner
from ..planning._trials import Trial, Work
from ._checkpoint import Checkpoint
from ._fitting import Fit


@dataclass
class Engine:
    planner: Planner
    workers: Workers
    hooks: FitHooks
    error_score: float | str
    deadline: float | None
    callback: Callable[[Bunch], Any] | None
    checkpoint: Checkpoint | None
    progress: Progress | None

    def __post_init__(self) -> None:
        self.trials, self.settings = self.planner.trials, self.planner.settings
        self._unreported: list[Trial] = []
        self._record, self._gain_at = -math.inf, 0
        self._start = time.monotonic()

    def run(self) -> str:
        """Return the reason for stopping."""
        try:
            return self._run_rounds()
        except KeyboardInterrupt:
            if self.trials.best is None:
                raise
            return "interrupted"

    def _run_rounds(self) -> str:
        trials, saved = self.trials, self.checkpoint
        while True:
            # Planning also runs for stored rounds, which brings the planner to where it was.
            work = self.planner.plan(self._patience_left())
            stored = saved.next_round() if saved else None
            if self._report(stored or work, silent=stored is not None):
                return "callback"
            if stored is None:
                if not work:
                    return self._why_no_work()
                if self._out_of_time():
                    return "max_time"
                if saved:
                    saved.save_round(work, trials)
            if not self._fit(stored or work):
                return "max_time"
            if trials.best and trials.best.score > self._record:
                self._record = trials.best.score
                self._gain_at = max(self._gain_at, trials.best.index + 1)

    def _patience_left(self) -> float:
        return self.settings.patience - (len(self.trials) - self._gain_at)

    def _out_of_time(self) -> bool:
        return bool(self.deadline and len(self.trials) and time.time() > self.deadline)

    def _why_no_work(self) -> str:
        if len(self.trials) >= self.settings.n_iter:
            return "n_iter"
        if self.planner.exhausted:
            return "exhausted"
        return "patience" if self._patience_left() <= 0 else "max_fits"

    def _fit(self, work: list[Work]) -> bool:
        """Run a round's fits. Return False if time ran out before all had started."""
        wanted = []
        for candidate, folds in work:
            is_new = candidate.key not in self.trials.by_key
            trial = self.trials.get(candidate)
            self._unreported += [trial] * is_new
            for fold in folds:
                fit = self.checkpoint.recall(trial, fold) if self.checkpoint else None
                if fit is None:
                    wanted.append((trial, fold))
                else:
                    self.trials.record(trial, fold, fit)
        # The first candidate is always scored whole, so that there is a result.
        tasks = [
            (
                fold,
                trial.candidate.params,
                self.deadline if trial.index else None,
                self.hooks.fold_options(),
            )
            for trial, fold in wanted
        ]
        all_started = True
        for index, fit in self.workers.run(tasks) if tasks else ():
            if fit is None:
                all_started = False
            else:
                self._keep(*wanted[index], self._failure(fit) if isinstance(fit, Lost) else fit)
        return all_started

    def _failure(self, loss: Lost) -> Fit:
        if self.error_score == "raise":
            raise loss.error
        cause = "".join(traceback.format_exception_only(loss.error))
        return Fit(self.error_score, self.error_score, loss.seconds, 0.0, cause)

    def _keep(self, trial: Trial, fold: int, fit: Fit) -> None:
        trials, settings = self.trials, self.settings
        if self.checkpoint:
            self.checkpoint.save_fit(trial, fold, fit)
        trials.record(trial, fold, fit)
        if self.progress:
            share = max(
                len(trials) / min(settings.n_iter, settings.space.size),
                trials.n_fits / settings.max_fits,
            )
            self.progress.update(share, trials.n_fits, trials.best.score if trials.best else None)

    def _report(self, work: list[Work], silent: bool) -> bool:
        """Show the callback each trial that has left the race. Return whether to stop."""
        racing = {candidate.key for candidate, _ in work}
        ended = [trial for trial in self._unreported if trial.candidate.key not in racing]
        only_resumed = work and all(key in self.trials.by_key for key in racing)
        if only_resumed and len(ended) == len(self._unreported):
            ended = ended[:-1]  # one is kept back, so that the last call shows the final best
        self._unreported = [trial for trial in self._unreported if trial not in ended]
        if silent or self.callback is None:
            return False
        return any(self.callback(self._state(trial)) for trial in ended)

    def _state(self, trial: Trial) -> Bunch:
        best = self.trials.best
        return Bunch(
            index=trial.index,
            params=dict(trial.candidate.params),
            score=trial.score if trial.score > -math.inf else math.nan,
            best_params=dict(best.candidate.params) if best else None,
            best_score=best.score if best else math.nan,
            n_candidates=len(self.trials),
            n_fits=self.trials.n_fits,
            elapsed=time.monotonic() - self._start,
        )
