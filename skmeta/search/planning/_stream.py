"""When outcomes are recorded, and when the planner is asked for more fits.

Under a budget in counts, outcomes are recorded in the order in which their fits were planned,
and only when too many fits are unseen to plan another. So the steps are the same, whatever
the number of workers and the order in which they finish. Under the clock, each outcome is
recorded as it arrives, and fits are planned for the workers that are free. A stream with both
budgets keeps to the counts for as long as they can be reached in time.
"""

import logging
import math
from collections import deque
from itertools import chain

from ._budget import Counts
from ._finishing import last_resort
from ._growth import Growth, growth_of
from ._history import Dropped, Fit, History, Outcome, Trial
from ._pace import falls_behind
from ._planner import make_planner
from ._rules import Rules
from ._timetable import Timetable

# The model is consulted once for this fraction of the width, to spread the cost of doing so.
_CHUNK = 0.2
# By the clock, quick fits are planned several at once, to take this many times as long as that.
_FITTING_PER_PLANNING, _MOST_AHEAD = 5, 8

logger = logging.getLogger("skmeta")


class Stream:
    def __init__(self, history: History, rules: Rules, seed: int) -> None:
        self.history, self.rules, self._seed = history, rules, seed
        self.planner = make_planner(history, rules, seed, None)
        self.timetable: Timetable | None = None
        self.by_clock = False
        # Why the search was told to stop. From then on it only sees to a result.
        self.stopped_by: str | None = None
        # The trial that is being finished for lack of any result.
        self.last_resort: Trial | None = None
        # Planned fits that no worker has been given yet.
        self.queue: deque[Fit] = deque()
        self._growths: dict[Fit, Growth] = {}
        self._arrived: dict[Fit, Outcome] = {}
        # The room that the planner could not fill. It is not asked again until something changes.
        self._unfilled = self._n_delivered = 0
        self._planning_seconds = 0.0
        chunk = max(rules.folds_per_stage, round(_CHUNK * rules.width))
        self._chunk = chunk if rules.batch_size is None else rules.folds_per_stage

    @property
    def done(self) -> bool:
        return self._unfilled > 0 and not self.history.running

    @property
    def stop_reason(self) -> str:
        """A planner that is not closed, and yet has no move, has run out of time or of fits."""
        reason = self.stopped_by or self.planner.why_closed()
        return reason or ("max_time" if self.by_clock and self.timetable else "max_fits")

    def set_timetable(self, timetable: Timetable) -> None:
        self.timetable = timetable
        # Stored screenings show that an earlier run was already on the clock.
        if not self.rules.counted or any(trial.fraction < 1 for trial in self.history.trials):
            self._follow_clock("that is the budget")
        else:
            self._check_pace()

    def _check_pace(self) -> None:
        if self.timetable and not (self.by_clock or self.stopped_by):
            closed = self.planner.why_closed() is not None
            if falls_behind(self.history, self.rules, self.timetable, self._arrived, closed):
                self._follow_clock("the counts cannot be reached in time")

    def _follow_clock(self, why: str) -> None:
        logger.info("planning by the clock, as %s", why)
        self._take_back_queue()
        self.planner = make_planner(self.history, self.rules, self._seed + 1, self.timetable)

    def _take_back_queue(self, spared: Trial | None = None) -> None:
        self.by_clock, self._unfilled = True, 0
        for fit in reversed(self.queue):
            if fit.trial is not spared:
                self.history.withdraw(fit)
        self.queue = deque(fit for fit in self.queue if fit.trial is spared)

    def next_fit(self) -> tuple[Fit, Growth]:
        """Take a fit from the queue, for a worker that is free."""
        fit = self.queue.popleft()
        siblings = [each for each in self.history.running if each.trial is fit.trial]
        # A fold that is already under way with no curve leaves the others no length to meet at.
        if self.by_clock and all(self._growths[each].lengths for each in siblings):
            self._growths[fit] = growth_of(fit, self.history, self.rules, by_clock=True)
        growth = self._growths[fit]
        if self.timetable is None or fit.trial.origin == "initial_params":
            return fit, growth
        cut_after, drop_after = self.timetable.allowance(fit)
        is_needed = self.history.best is None and (fit.trial.outcomes or self.last_resort)
        return fit, growth._replace(
            cut_after=cut_after, drop_after=math.inf if is_needed else drop_after
        )

    def deliver(self, fit: Fit, outcome: Outcome | Dropped) -> None:
        index, table = fit.trial.index, self.timetable
        if isinstance(outcome, Dropped):
            logger.info("cancelled trial %d on fold %d, as it ran late", index, fit.fold)
            fit.trial.dropped = True
            if table and outcome.seconds is not None:
                table.costs.note(fit.trial.candidate, fit.trial.fraction, outcome.seconds)
            for each in [fit, *(each for each in self.queue if each.trial is fit.trial)]:
                self.history.withdraw(each)
            self.queue = deque(each for each in self.queue if each.trial is not fit.trial)
            self._unfilled = 0
        else:
            how = "was cut short" if outcome.late else "failed" if outcome.error else "ended"
            line = "trial %d %s on fold %d after %.3g s, with the score %s"
            logger.info(line, index, how, fit.fold, outcome.seconds - outcome.saved, outcome.test)
            self._arrived[fit] = outcome
            self._n_delivered += 1
            if table:
                table.costs.observe(fit, outcome, cold=self._n_delivered <= table.n_workers > 1)
        if (isinstance(outcome, Dropped) or outcome.late) and not self.by_clock:
            self._follow_clock("a fit ran late")
        self._check_pace()

    def step(self, n_workers: int = 1) -> bool:
        """Plan, or record one outcome. Return False if there is nothing to do but wait."""
        if self.timetable:
            self.timetable.n_workers = n_workers
        if self.by_clock:
            return self._record(next(iter(self._arrived), None)) or self._fill(n_workers)
        room = self.rules.width - len(self.history.running)
        if room >= self._chunk and not self._unfilled:
            return self._plan(room, room)
        return self._record(next(iter(self.history.running), None))

    def wind_up(self, reason: str) -> None:
        """From now on, plan only what it takes to have one complete candidate."""
        if self.stopped_by is None:
            logger.info("stopping, for %s", reason)
            self.stopped_by = reason
            self._take_back_queue(self._nearly_finished_leader() if reason == "max_time" else None)

    def _nearly_finished_leader(self) -> Trial | None:
        """Its last folds are worth a little lateness, as all the search has led to it."""
        table = self.timetable
        if not (table and (leader := table.leader) and leader.outcomes):
            return None
        n_queued = sum(fit.trial is leader for fit in self.queue)
        end = table.deadline.now() + table.duration(n_queued, table.least_seconds(leader))
        is_planned = len(leader.started) == self.history.n_splits
        return leader if is_planned and end <= table.deadline.cut_off else None

    def abandon(self, keep_arrived: bool) -> None:
        """End the stream, so that the history holds only recorded fits."""
        self.queue.clear()
        self._unfilled = 0
        for fit in reversed(list(self.history.running)):
            if keep_arrived and fit in self._arrived:
                self._record(fit)
            else:
                line = "cancelled trial %d on fold %d, as the search has stopped"
                logger.info(line, fit.trial.index, fit.fold)
                self._arrived.pop(fit, None)
                self.history.withdraw(fit)

    def _fill(self, n_workers: int) -> bool:
        if self.rules.batch_size is not None:
            n_workers = min(n_workers, self.rules.width)
        free = n_workers - len(self.history.running)
        if free <= self._unfilled:
            return False
        latest = [trial.outcomes[fold].seconds for trial, fold in self.history.recorded[-8:]]
        if not (latest and self.timetable) or self.rules.batch_size is not None:
            return self._plan(free, free)
        ahead = _FITTING_PER_PLANNING * self._planning_seconds * len(latest) / (sum(latest) or 1)
        before = self.timetable.deadline.elapsed
        self._plan(max(free, int(min(ahead, _MOST_AHEAD) * n_workers)), free)
        seconds = self.timetable.deadline.elapsed - before
        self._planning_seconds += (seconds - self._planning_seconds) / 3
        return True

    def _plan(self, room: int, n_needed: int) -> bool:
        history = self.history
        fits = [] if self.stopped_by else self.planner.plan(room)
        if self.by_clock and history.best is None and (self.stopped_by or not history.running):
            fits = self._see_to_a_result()
        for fit in fits:
            self._growths[fit] = growth_of(fit, history, self.rules, self.by_clock)
        self.queue.extend(fits)
        self._unfilled = max(0, n_needed - len(fits))
        return True

    def _see_to_a_result(self) -> list[Fit]:
        leader = next(iter(self.planner.ranking()), None)
        late = self.stopped_by in (None, "max_time")
        trial = last_resort(self.history, self.rules, self.timetable, leader, late)
        plan = self.planner.new_plan(0)
        folds = list(chain(*plan.missing_stages(trial))) if trial else []
        if trial and len(folds) <= Counts(self.history, self.rules).fits_left:
            self.last_resort = trial
            plan.start(trial, folds, "as there must be a result")
        return plan.fits

    def _record(self, fit: Fit | None) -> bool:
        if fit not in self._arrived:
            return False
        self.history.record(fit, self._arrived.pop(fit))
        del self._growths[fit]
        self._unfilled = 0
        return True
