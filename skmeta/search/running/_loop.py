"""Keep the workers supplied with fits, until the stream ends or something stops it."""

import math
import time
from dataclasses import dataclass

from ..planning._stream import Stream
from ..planning._timetable import Clock
from ._dispatch import Dispatcher, most_dispatched
from ._watching import Watcher

# Running fits get this share of max_time beyond it, before they are cancelled.
_GRACE = 0.04


@dataclass
class Limits:
    started: float
    max_time: float | None
    fit_timeout: float | None
    n_jobs: int | None
    pre_dispatch: int | str

    @property
    def deadline(self) -> float | None:
        return None if self.max_time is None else self.started + self.max_time

    def time_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - time.time()


@dataclass
class Loop:
    stream: Stream
    dispatcher: Dispatcher
    watcher: Watcher
    limits: Limits

    def __post_init__(self) -> None:
        self._workers, limits = self.dispatcher.workers, self.limits
        if limits.max_time is not None and not self.stream.winding_up:
            self.stream.set_clock(Clock(limits.max_time, limits.time_left, self._workers.count))

    def run(self) -> str:
        """Return the reason for stopping."""
        try:
            return self._run()
        except KeyboardInterrupt:
            self.stream.abandon(keep_arrived=True)
            ledger = self.stream.ledger
            # By the clock, the leader is finished last. It can still be, unless that is under way.
            has_leader = self.stream.planner.timetable and any(e.sound for e in ledger.entries)
            if ledger.best is None and (self.stream.winding_up or not has_leader):
                raise
            return "interrupted"

    def _run(self) -> str:
        stream = self.stream
        while not stream.done:
            if self.limits.time_left() < 0:
                stream.wind_up(late=True)
                if self._should_cancel():
                    stream.abandon(keep_arrived=True)
                    break
            self._supply()
            if not stream.step(self._workers.count):
                self._receive()
            elif self.watcher.catch_up():
                if any(row.complete for row in stream.ledger.rows):
                    self._drop_the_rest()
                    return "callback"
                if stream.by_clock:
                    stream.wind_up(late=False)
        if self.watcher.conclude():
            return "callback"
        return "max_time" if stream.winding_up else stream.planner.why_done()

    def _should_cancel(self) -> bool:
        overdue = -self.limits.time_left() > _GRACE * (self.limits.max_time or 0)
        return overdue and self._workers.can_cancel and self.stream.ledger.best is not None

    def _supply(self) -> None:
        stream, workers = self.stream, self._workers
        if not stream.queue:
            return
        capacity = (
            1 if workers.in_process else most_dispatched(self.limits.pre_dispatch, workers.count)
        )
        # A fit that waits with the workers cannot be taken back.
        if self.limits.deadline is not None:
            capacity = min(capacity, workers.count)
        while stream.queue and len(workers.unfinished) < capacity:
            fit = stream.queue.popleft()
            if outcome := self.dispatcher.recall(fit):
                stream.deliver(fit, outcome)
            else:
                deadline = None if stream.winding_up else self.limits.deadline
                self.dispatcher.start(fit, deadline, stream.by_clock)

    def _receive(self) -> None:
        """Wait for a fit to end, and take all others that have: they are planned for as one."""
        wait = True
        while self._workers.unfinished and (ended := self.dispatcher.take(wait)):
            fit, outcome = ended
            if outcome is None:
                self.stream.wind_up(late=True)
                self.stream.withdraw(fit)
            else:
                self.stream.deliver(fit, outcome)
            wait = False

    def _drop_the_rest(self) -> None:
        # Which of the unrecorded fits have ended depends on the workers, so none may count.
        self.stream.abandon(keep_arrived=False)
        while self._workers.unfinished and not self._workers.can_cancel:
            self._workers.take()
