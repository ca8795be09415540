"""Keep the workers supplied with fits, until the stream ends or something stops it."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from ..planning._deadline import Deadline, roughly
from ..planning._probing import probe_costs
from ..planning._stream import Stream
from ..planning._timetable import Timetable
from ._dispatch import Dispatcher, most_dispatched
from ._watching import Watcher

logger = logging.getLogger("skmeta")


@dataclass(kw_only=True)
class Loop:
    stream: Stream
    dispatcher: Dispatcher
    watcher: Watcher
    deadline: Deadline | None
    pre_dispatch: int | str = "2*n_jobs"
    # Is called whenever the history may have changed.
    tidy: Callable[[], None] = lambda: None
    _has_warned = False

    def run(self) -> str:
        """Return the reason for stopping."""
        stream = self.stream
        try:
            if self.deadline and not stream.stopped_by:
                self._start_the_clock(self.deadline)
            reason = self._run()
        except KeyboardInterrupt:
            stream.abandon(keep_arrived=True)
            # By the clock, the leader is finished last. It can still be, unless that is under way.
            has_leader = stream.by_clock and any(trial.sound for trial in stream.history.trials)
            if stream.history.best is None and (stream.stopped_by or not has_leader):
                raise
            return "interrupted"
        for row in stream.history.rows:
            if not row.complete:
                why = "it failed" if row.failed else f"others went first until {reason}"
                logger.info(
                    "dropped trial %d after %d folds: %s", row.index, len(row.outcomes), why
                )
        logger.info("stopped, for %s", reason)
        return reason

    def _start_the_clock(self, deadline: Deadline) -> None:
        stream = self.stream
        timetable = Timetable(stream.history, stream.rules, deadline, self.dispatcher.workers.count)
        if not timetable.costs.informed:
            probe_costs(self.dispatcher.probe, stream.rules, timetable)
        stream.set_timetable(timetable)

    def _run(self) -> str:
        stream, workers, deadline = self.stream, self.dispatcher.workers, self.deadline
        while not stream.done:
            if deadline and deadline.left < 0:
                stream.wind_up("max_time")
                is_overdue = deadline.now() > deadline.cut_off
                if is_overdue and workers.can_cancel and stream.history.best is not None:
                    stream.abandon(keep_arrived=True)
                    break
            self._warn_if_late()
            self._supply()
            if not stream.step(workers.count):
                self._receive()
                continue
            self.tidy()
            if self.watcher.catch_up():
                if any(row.complete for row in stream.history.rows):
                    self._drop_the_rest()
                    return "callback"
                if stream.by_clock:
                    stream.wind_up("callback")
        self._warn_if_late()
        return "callback" if self.watcher.conclude() else stream.stop_reason

    def _warn_if_late(self) -> None:
        """Say as soon as it is known that even one candidate will take too long."""
        stream, deadline = self.stream, self.deadline
        if self._has_warned or not (deadline and stream.timetable and stream.last_resort):
            return
        table, trial, seconds = stream.timetable, stream.last_resort, deadline.elapsed
        if table.costs.informed and not trial.complete:
            n_left = stream.history.n_splits - len(trial.outcomes)
            seconds += table.duration(n_left, table.least_seconds(trial))
        if deadline.is_missed_by(seconds) and stream.stopped_by != "interrupted":
            self._has_warned = True
            warnings.warn(
                f"The search needs about {roughly(seconds)} s to finish one candidate on every "
                f"fold, which is over max_time={deadline.total:g}, and knows of none that is "
                "quicker. Allow more time, or use fewer folds or rows.",
                stacklevel=2,
            )

    def _supply(self) -> None:
        stream, workers, deadline = self.stream, self.dispatcher.workers, self.deadline
        if not stream.queue:
            return
        capacity = 1 if workers.in_process else most_dispatched(self.pre_dispatch, workers.count)
        # A fit that waits with the workers cannot be taken back.
        capacity = min(capacity, workers.count if deadline else math.inf)
        while stream.queue and len(workers.unfinished) < capacity:
            fit, growth = stream.next_fit()
            if outcome := self.dispatcher.recall(fit):
                stream.deliver(fit, outcome)
            else:
                is_spare = stream.history.best is not None
                self.dispatcher.start(
                    fit, growth, deadline.cut_off if deadline and is_spare else None
                )

    def _receive(self) -> None:
        """Wait for a fit to end, and take all others that have: they are planned for as one."""
        wait = True
        while self.dispatcher.workers.unfinished and (ended := self.dispatcher.take(wait)):
            self.stream.deliver(*ended)
            wait = False

    def _drop_the_rest(self) -> None:
        # Which of the unrecorded fits have ended depends on the workers, so none may count.
        self.stream.abandon(keep_arrived=False)
        workers = self.dispatcher.workers
        while workers.unfinished and not workers.can_cancel:
            workers.take()
