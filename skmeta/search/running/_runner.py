"""Keep the workers supplied with the loop's fits, until it ends or something stops it."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from ..._workers import POLL_SECONDS
from ..planning._clock import Clock
from ..planning._costs import Costs
from ..planning._deadline import Deadline, roughly
from ..planning._pilot import Pilot
from ._dispatch import Dispatcher, most_dispatched
from ._loop import Loop
from ._watching import Watcher

logger = logging.getLogger("skmeta")


@dataclass(kw_only=True)
class Runner:
    loop: Loop
    dispatcher: Dispatcher
    watcher: Watcher
    deadline: Deadline | None
    pre_dispatch: int | str = "2*n_jobs"
    # Is called whenever the history may have changed.
    tidy: Callable[[], None] = lambda: None
    _has_warned = False

    def run(self) -> str:
        """Return the reason for stopping."""
        loop = self.loop
        try:
            if self.deadline and not loop.stopped_by:
                self._run_pilot(self.deadline)
            reason = self._run()
        except KeyboardInterrupt:
            loop.abandon(keep_arrived=True)
            # A timed search completes its best trial last, so there may be scores but no result
            # yet. The caller can still complete it, unless the search was already stopping.
            has_leader = loop.by_clock and any(t.has_valid_score for t in loop.history.trials)
            if loop.best is None and (loop.stopped_by or not has_leader):
                raise
            return "interrupted"
        for row in loop.history.rows:
            if not row.complete:
                why = "it failed" if row.failed else f"the search stopped first ({reason})"
                line = "left trial %d unfinished after %d folds: %s"
                logger.info(line, row.index, len(row.outcomes), why)
        logger.info("stopped, for %s", reason)
        return reason

    def _run_pilot(self, deadline: Deadline) -> None:
        loop, workers = self.loop, self.dispatcher.workers
        clock = Clock(deadline, Costs(loop.config), lambda: workers.count)
        loop.set_clock(clock)
        for offer in Pilot(loop.history, loop.config, clock).offers():
            loop.start_pilot(offer)
            self._start_next()
            while workers.unfinished:
                self._receive()
        loop.end_pilot()

    def _run(self) -> str:
        loop, workers, deadline = self.loop, self.dispatcher.workers, self.deadline
        self._warn_of_idle_workers()
        while not loop.done:
            if deadline and deadline.left < 0:
                loop.wind_up("max_time")
                if deadline.now() > deadline.cut_off and workers.can_cancel and loop.best:
                    loop.abandon(keep_arrived=True)
                    break
            self._warn_if_late()
            self._supply()
            if not loop.step(workers.count):
                self._receive()
                continue
            self.tidy()
            if self.watcher.catch_up():
                if loop.best or any(row.complete for row in loop.history.rows):
                    self._drop_the_rest()
                    return "callback"
                if loop.by_clock:
                    loop.wind_up("callback")
        self._warn_if_late()
        return "callback" if self.watcher.conclude() else loop.stop_reason

    def _warn_of_idle_workers(self) -> None:
        config, n_workers = self.loop.config, self.dispatcher.workers.count
        n_fits = min(config.expected_candidates, config.space.size) * config.fits_per_candidate
        is_chosen = self.loop.by_clock or config.batch_size is not None
        # With as many workers as the width, random search would end sooner, as it never waits.
        if not is_chosen and config.width <= min(n_workers, n_fits / 2):
            warnings.warn(
                f"The search runs at most {config.width} fits before it waits for a score, so the "
                f"{n_workers} workers will often be idle. To use them better, at some cost in the "
                "quality of the result, set "
                f"batch_size={math.ceil(n_workers / config.folds_per_stage)}.",
                stacklevel=2,
            )

    def _warn_if_late(self) -> None:
        """Say as soon as it is known that even one candidate will take too long."""
        loop, clock, offer = self.loop, self.loop.clock, self.loop.fallback
        if self._has_warned or not (clock and offer) or loop.stopped_by == "interrupted":
            return
        seconds = clock.deadline.elapsed + clock.duration(len(loop.history.running), offer.seconds)
        if clock.deadline.is_missed_by(seconds):
            self._has_warned = True
            warnings.warn(
                f"The search needs about {roughly(seconds)} s to finish one candidate, which is "
                f"over max_time={clock.deadline.total:g}. No faster candidate is known. Allow "
                "more time, or use fewer folds or rows.",
                stacklevel=2,
            )

    def _supply(self) -> None:
        workers = self.dispatcher.workers
        if not self.loop.queue:
            return
        capacity = 1 if workers.in_process else most_dispatched(self.pre_dispatch, workers.count)
        # Under a deadline, send one fit per worker: one queued in the backend cannot be withdrawn.
        capacity = min(capacity, workers.count if self.deadline else math.inf)
        while self.loop.queue and len(workers.unfinished) < capacity:
            self._start_next()

    def _start_next(self) -> None:
        loop = self.loop
        fit, growth = loop.next_fit()
        if outcome := self.dispatcher.recall(fit):
            loop.deliver(fit, outcome)
            return
        latest_start = self.deadline.cut_off if self.deadline and loop.best else None
        rung = loop.planner.rung
        is_for_result = rung.is_final and fit.trial.size == rung.size
        ignores_error_score = fit.trial.row is None or not is_for_result
        self.dispatcher.start(fit, growth, latest_start, ignores_error_score)

    def _receive(self) -> None:
        """Wait for a fit to end, and take all others that have: they are planned for as one."""
        seconds = POLL_SECONDS
        if self.deadline and (to_cut_off := self.deadline.cut_off - self.deadline.now()) > 0:
            seconds = min(seconds, to_cut_off + 1e-3)  # wake just after it, to cancel the fits
        while self.dispatcher.workers.unfinished and (ended := self.dispatcher.take(seconds)):
            self.loop.deliver(*ended)
            seconds = 0

    def _drop_the_rest(self) -> None:
        # Which of the unrecorded fits have ended depends on the workers, so none may count.
        self.loop.abandon(keep_arrived=False)
        workers = self.dispatcher.workers
        while workers.unfinished and not workers.can_cancel:
            workers.take()
