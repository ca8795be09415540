"""The planner, and the parts that it is made of under each kind of budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._blas import one_thread
from ..._surrogate import ScoreModel
from ...space._space import Candidate
from ._budget import Clock, Counts
from ._direct import Direct
from ._finishing import Complement, Finisher, UntunedFirst
from ._guided import Guided, Surrogate, whole_fold_lines
from ._history import Fit, History, Trial
from ._ladder import Ladder
from ._plan import Part, Plan
from ._proposers import Draws, Listed, ListedInTime, faster_leader, initial_params
from ._racing import FinishTopRows, end_stages, find_a_result, paired_ranking, race_in_pairs
from ._rules import Rules
from ._timetable import Timetable


@dataclass(kw_only=True)
class Planner:
    """In each round, the parts make their moves in turn, until the room is filled."""

    history: History
    rules: Rules
    clock: Clock
    parts: Sequence[Part]
    # The trials that have a score, best first.
    ranking: Callable[[], list[Trial]]
    # Goes on to more rows, if there are more, when the parts have no move and nothing to wait for.
    climb: Callable[[], bool] = lambda: False
    exhausted: bool = False

    def new_plan(self, room: int) -> Plan:
        self.clock.update()
        return Plan(
            history=self.history,
            rules=self.rules,
            counts=Counts(self.history, self.rules),
            clock=self.clock,
            size=room,
            exhausted=self.exhausted,
        )

    def plan(self, room: int) -> list[Fit]:
        """Start about `room` fits in the history, or more of those that need no decision."""
        while True:
            plan = self.new_plan(room)
            with one_thread():
                for part in self.parts:
                    part(plan)
            self.exhausted = plan.exhausted
            if self.history.running or not self.climb():
                return plan.fits

    def why_closed(self) -> str | None:
        """Return why no new candidate may begin, however much time there is."""
        counted = Counts(self.history, self.rules).why_closed()
        return "exhausted" if self.exhausted and counted != "n_iter" else counted


def make_planner(history: History, rules: Rules, seed: int, timetable: Timetable | None) -> Planner:
    """With a timetable, the planner goes by the clock."""
    draws = Draws(history, rules, np.random.default_rng(seed))
    planner = partial(Planner, history=history, rules=rules, clock=timetable or Clock())
    first: list[Part] = [initial_params, end_stages]
    parts: list[Part]
    if not rules.surrogate:
        ranking = partial(paired_ranking, history)
        # By the clock, the first result must not rest on a guess of its time.
        first += [ListedInTime(rules.own[:1], "the estimator", timetable)] if timetable else []
        parts = [*first, FinishTopRows(ranking), race_in_pairs, Direct(draws)]
        return planner(parts=parts, ranking=ranking)
    if timetable is None:
        surrogate = Surrogate(history, ScoreModel(rules.space), partial(whole_fold_lines, history))
        parts = [
            *first,
            Listed([*rules.own], "the estimator"),
            # They differ by design, which is what an ensemble needs.
            Listed([*rules.learned], "the learned list", in_full=rules.ensemble is not None),
            Listed(draws.design(), "the design"),
            find_a_result,
            surrogate.refresh,
            FinishTopRows(surrogate.ranking),
            Guided(surrogate, rules, draws.rng),
            draws,
        ]
        return planner(parts=parts, ranking=partial(paired_ranking, history))
    own = _worth_their_time(rules, timetable)
    ladder = Ladder(history, rules, timetable)
    surrogate = Surrogate(history, ScoreModel(rules.space, with_depth=True), ladder.lines)
    finisher = Finisher(timetable, surrogate.ranking)
    parts = [
        *first,
        UntunedFirst(timetable, own[:1] if own and own[0].branch == 0 else []),
        ladder.set_fidelity,
        surrogate.refresh,
        finisher.before_new,
        FinishTopRows(surrogate.ranking),
        ladder.promote,
        *([Complement(timetable, rules.ensemble.wanted)] if rules.ensemble else []),
        ListedInTime(own, "the estimator", timetable),
        ListedInTime([*rules.learned], "the learned list", timetable, rules.tactics.learned_time),
        faster_leader,
        ListedInTime(draws.design(), "the design", timetable, rules.tactics.design_time),
        Guided(surrogate, rules, draws.rng),
        draws,
        finisher.after_new,
    ]
    return planner(parts=parts, ranking=ladder.ranking, climb=ladder.climb)


def _worth_their_time(rules: Rules, timetable: Timetable) -> list[Candidate]:
    """A learned candidate stands in for an untuned one, but for the first if that is quick."""
    costs, first = timetable.costs, rules.own[0]
    is_slow = rules.learned and costs.informed and costs.likely(first) > timetable.fair_seconds
    learned = {candidate.branch for candidate in rules.learned}
    return [first] * (not is_slow) + [own for own in rules.own[1:] if own.branch not in learned]
