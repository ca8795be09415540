"""By the clock: keep time for the leader's other folds, and see that there is a result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ...space._space import Candidate
from ._history import History, Trial
from ._plan import ALL_STAGES, Fidelity, Plan
from ._rules import Rules
from ._timetable import Timetable

# The untuned model gets all its folds if that takes no more of the time than this.
_FOR_THE_UNTUNED = 0.05


@dataclass
class UntunedFirst:
    """It is the score to beat, and shows what a whole fold costs. There may be no time for it."""

    timetable: Timetable
    untuned: list[Candidate]

    def __call__(self, plan: Plan) -> None:
        table = self.timetable
        plan.fidelity = Fidelity(1.0, table.for_a_rival(), one_fold=True)
        for own in self.untuned:
            if not plan.history.rows and plan.room > 0 and table.costs.informed:
                plan.begin(own, "the estimator", informed=False)
            trial = plan.history.find(own)
            is_due = trial and trial.sound and not (trial.running or trial.complete)
            # On one fold alone, a worse candidate could beat it by luck.
            if (
                trial
                and is_due
                and table.to_finish(trial) <= _FOR_THE_UNTUNED * table.deadline.total
            ):
                plan.promote(trial, "as the score to beat", ALL_STAGES)


@dataclass
class Complement:
    """Finish the rows that an ensemble would take, since only complete ones can be members."""

    timetable: Timetable
    wanted: Callable[[History], list[Trial]]

    def __call__(self, plan: Plan) -> None:
        table, tactics = self.timetable, plan.rules.tactics
        if plan.room <= 0 or plan.fidelity.fraction < 1 or not tactics.finishes_members:
            return
        wanted = [row for row in self.wanted(plan.history) if not (row.running or row.dropped)]
        is_early = table.deadline.elapsed < tactics.looking_time * table.deadline.total
        if is_early and not plan.closing and sum(map(table.to_finish, wanted)) < table.left / 1.3:
            return
        for row in wanted:
            # The leader goes first, as its time is kept for it anyway.
            for trial in filter(None, [table.leader, row]):
                if plan.room > 0 and table.to_finish(trial):
                    plan.promote(trial, "as the ensemble would take it", ALL_STAGES)


@dataclass
class Finisher:
    timetable: Timetable
    ranking: Callable[[], list[Trial]]

    def before_new(self, plan: Plan) -> None:
        """Finish the leader if it is due, and say what new candidates get on whole folds."""
        if plan.fidelity.fraction < 1:
            return
        table, history, tactics = self.timetable, plan.history, plan.rules.tactics
        leader = next((trial for trial in self.ranking() if self._can_finish(trial, plan)), None)
        table.leader = leader
        if leader is None:
            plan.fidelity = Fidelity(1.0, table.for_a_rival(), races=False, one_fold=True)
            return
        seconds = table.costs.of_next_fit(leader)
        is_short = table.duration(history.n_splits, seconds) > tactics.short_time * table.left
        is_open = table.for_a_rival() >= tactics.least_rival_time * seconds
        if plan.closing or not is_open or not (is_short or history.best):
            plan.promote(leader, "as the leader", ALL_STAGES)
        plan.fidelity = Fidelity(
            most_seconds=table.for_a_rival(),
            races=not (is_short and table.to_finish(leader)),
            one_fold=is_short or history.best is None,
            is_open=is_open,
        )

    def _can_finish(self, trial: Trial, plan: Plan) -> bool:
        n_missing = plan.history.n_splits - len(trial.started)
        return n_missing == 0 or (not trial.dropped and self.timetable.holds(trial, n_missing))

    def after_new(self, plan: Plan) -> None:
        """With no time for anything new, give the best rows the folds that they lack."""
        if plan.fidelity.fraction < 1 or plan.closing or plan.room <= 0:
            return
        for trial in self.ranking():
            if plan.room > 0 and not trial.dropped:
                plan.promote(trial, "as there is no time for a new candidate", ALL_STAGES)


def last_resort(
    history: History, rules: Rules, timetable: Timetable | None, leader: Trial | None, late: bool
) -> Trial | None:
    """Return the trial to finish, for a search that must end and has no result.

    That is the leader, unless the search is `late` and another is quicker.
    """
    whole = [row for row in history.rows if len(row.started) == history.n_splits]
    sound = [history.enter(trial.candidate) for trial in history.trials if trial.sound]
    sound = [trial for trial in sound if not trial.failed and trial not in whole]
    if any(not row.failed for row in whole) or (whole and not sound):
        return None
    leader = leader and history.enter(leader.candidate)
    if leader not in sound:
        leader = max(sound or history.rows, key=lambda row: len(row.started), default=None)
    leader = leader or history.enter([*rules.initial, *rules.own][0])
    if timetable is None or not (late and timetable.costs.informed):
        return leader
    timetable.update()
    if timetable.to_finish(leader) <= timetable.left + timetable.deadline.grace:
        return leader
    options = [leader, *sound, history.enter(_cheapest(rules, timetable))]
    return min((trial for trial in options if trial not in whole), key=timetable.to_finish)


def _cheapest(rules: Rules, timetable: Timetable) -> Candidate:
    space, own = rules.space, np.array([each.point for each in rules.own])
    rng = np.random.default_rng(0)
    draws: Array = rng.random((300, space.dim))
    near = draws + rng.random((len(draws), 1)) * (own[space.branch_of(draws)] - draws)
    points = space.snap(np.where(space.ordered, near, draws))
    points = points[rules.constraint.mask(points)]
    mean, deviation = timetable.costs.at_least(np.concatenate([own, points]), 1.0)
    index = int((mean + deviation / 2).argmin())
    return rules.own[index] if index < len(own) else space.at(points[index - len(own)])
