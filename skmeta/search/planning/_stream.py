"""When outcomes are recorded, and when the planner is asked for more fits.

Under a budget in counts, outcomes are recorded in the order in which their fits were planned,
and only when too many fits are unseen to plan another. So the steps are the same, whatever
the number of workers and the order in which they finish. Under the clock, each outcome is
recorded as it arrives, and fits are planned for the workers that are free. A stream with both
budgets keeps to the counts for as long as they can be reached in time.
"""

from collections import deque

from ._ledger import Fit, Outcome
from ._pace import falls_behind
from ._planner import Planner
from ._timed import TimedPlanner
from ._timetable import Clock

# The model is consulted once for this share of the width, to spread the cost of doing so.
_CHUNK_SHARE = 0.2


class Stream:
    def __init__(self, planner: Planner) -> None:
        self.planner, self.ledger, rules = planner, planner.ledger, planner.rules
        self.by_clock = self.winding_up = self._late = False
        self._clock: Clock | None = None
        # Planned fits that no worker has been given yet.
        self.queue: deque[Fit] = deque()
        self._arrived: dict[Fit, Outcome] = {}
        # The room that the planner could not fill. It is not asked again until something changes.
        self._unfilled = 0
        self._width = rules.width
        chunk = max(rules.folds_per_stage, round(_CHUNK_SHARE * rules.width))
        self._chunk = chunk if rules.batch_size is None else rules.folds_per_stage

    @property
    def done(self) -> bool:
        return self._unfilled > 0 and not self.ledger.running

    def deliver(self, fit: Fit, outcome: Outcome) -> None:
        self._arrived[fit] = outcome
        self._check_pace()

    def set_clock(self, clock: Clock) -> None:
        self._clock = clock
        # Stored screenings show that an earlier run was already on the clock.
        if not self.planner.rules.counted or any(e.share < 1 for e in self.ledger.entries):
            self._follow_clock(clock)

    def _check_pace(self) -> None:
        clock = self._clock
        if clock and not self.by_clock and falls_behind(self.planner, self._arrived, clock):
            self._follow_clock(clock)

    def _follow_clock(self, clock: Clock) -> None:
        self._take_back_queue()
        planner = self.planner
        if planner.rules.surrogate:
            seed = int(planner.rng.integers(2**32))
            self.planner = TimedPlanner(self.ledger, planner.rules, seed, clock)
        else:
            planner.follow(clock)

    def _take_back_queue(self) -> None:
        self.by_clock, self._unfilled = True, 0
        while self.queue:
            self.withdraw(self.queue.pop())

    def step(self, n_workers: int = 1) -> bool:
        """Plan, or record one outcome. Return False if there is nothing to do but wait."""
        if self._clock:
            self._clock.n_workers = n_workers
        if self.by_clock:
            return self._record(next(iter(self._arrived), None)) or self._fill(n_workers)
        room = self._width - len(self.ledger.running)
        if room >= self._chunk and not self._unfilled:
            return self._plan(room)
        return self._record(next(iter(self.ledger.running), None))

    def wind_up(self, late: bool) -> None:
        """From now on, plan only what it takes to have one complete candidate."""
        if not self.winding_up:
            self.winding_up, self._late = True, late
            self._take_back_queue()

    def abandon(self, keep_arrived: bool) -> None:
        """End the stream, so that the ledger holds only recorded fits."""
        self.queue.clear()
        self._unfilled = 0
        for fit in reversed(list(self.ledger.running)):
            if keep_arrived and fit in self._arrived:
                self._record(fit)
            else:
                self.ledger.withdraw(fit)

    def withdraw(self, fit: Fit) -> None:
        self.ledger.withdraw(fit)
        self._unfilled = 0

    def _fill(self, n_workers: int) -> bool:
        if self.planner.rules.batch_size is not None:
            n_workers = min(n_workers, self._width)
        free = n_workers - len(self.ledger.running)
        return free > self._unfilled and self._plan(free)

    def _plan(self, room: int) -> bool:
        fits = self.planner.last_resort(self._late) if self.winding_up else self.planner.plan(room)
        self.queue.extend(fits)
        self._unfilled = max(0, room - len(fits))
        return True

    def _record(self, fit: Fit | None) -> bool:
        if fit not in self._arrived:
            return False
        self.ledger.record(fit, self._arrived.pop(fit))
        self._unfilled = 0
        return True
