"""Which new candidate is worth trying? These proposers need no scores."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.random import Generator
from scipy.stats import qmc

from ..._checks import Array
from ...space._space import Candidate
from ._history import History, Trial, pick_metric
from ._plan import ALL_STAGES, Plan
from ._rules import Rules
from ._timetable import Timetable

_PULLS = np.array([1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1])
_LEAST_DESIGN = 5
_FASTEST = 0.3
# How far a booster gets is its rate times its length. Until a curve tells, this much is wanted.
_USUAL_DISTANCE = 30


@dataclass
class Draws:
    """Points at random, among those that the constraint allows."""

    history: History
    rules: Rules
    rng: Generator

    def some(self, n_wanted: int = 0) -> Array:
        """Under a constraint, points near the candidates so far follow the evenly spread."""
        rules, rng, constraint = self.rules, self.rng, self.rules.constraint
        if constraint.rule is None:
            return rng.random((200 + 4 * max(n_wanted, 0), rules.space.dim))
        known = np.array([each.point for each in [*rules.own, *rules.initial]])
        parents = rng.choice(np.concatenate([known, *self.history.points[:, None]]), 500)
        steps = 10 ** rng.uniform(-4, -0.5, (len(parents), 1)) * (rng.random(parents.shape) < 0.7)
        near = np.clip(parents + steps * rng.standard_normal(parents.shape), 0, 1)
        anywhere = constraint.draw(rng, 20 + 2 * n_wanted, 10_000)
        return np.concatenate([anywhere, near[constraint.mask(near)]])

    def across_branches(self, points: Array) -> list[Candidate]:
        """Deal the points out to the branches, with a draw in place of each refused one."""
        space, n_branches = self.rules.space, len(self.rules.space.branches)
        if n_branches > 1:
            points[:, 0] = space.axes[0].encode(np.arange(len(points)) % n_branches)
        allowed = self.rules.constraint.mask(points)
        spare = points[:0] if allowed.all() else self.some()[: (~allowed).sum()]
        return [space.at(point) for point in [*points[allowed], *spare]]

    def design(self) -> list[Candidate]:
        rules, dim = self.rules, self.rules.space.dim
        size = min(rules.tactics.design_size + dim, max(4, rules.expected_candidates // 3))
        size = max(size - len(rules.learned), size // 2)
        return self.across_branches(qmc.LatinHypercube(dim, seed=self.rng).random(size))

    def __call__(self, plan: Plan) -> None:
        """Fill the room with untried candidates, at random, or by listing the last few."""
        if not plan.wants_new:
            return
        space, trials = self.rules.space, self.history.trials
        draws = self.some(plan.room)
        in_time = plan.in_time(space.snap(draws))
        plan.begin_each(map(space.at, draws[in_time]), "a random draw")
        if not plan.wants_new or (space.size == np.inf and not in_time.all()):
            return
        n_listed = 2 * (len(trials) + plan.room) * len(space.branches)
        listed = list(islice(self.rules.constraint.listed(), n_listed))
        plan.begin_each(listed, "the last untried", any_branch=True)
        if plan.wants_new and plan.fidelity.fraction == 1 and in_time.all():
            plan.exhausted = not any(map(plan.is_new, listed)) and not any(
                t.dropped for t in trials
            )


def _may_open(plan: Plan) -> bool:
    """Fits that need no decision need no room either, unless the user has set the width."""
    return plan.room > 0 or plan.rules.batch_size is None


def initial_params(plan: Plan) -> None:
    """The user asked for these scores, so each gets every fold."""
    for candidate in plan.rules.initial:
        known = plan.history.find(candidate)
        if _may_open(plan) and ((known and known.started) or not plan.counts.why_closed()):
            trial = plan.enter(candidate, 1.0, "initial_params", informed=False)
            if not trial.dropped:
                plan.promote(trial, "from initial_params", ALL_STAGES)


@dataclass
class Listed:
    """Candidates that were chosen before the search, in their order."""

    candidates: list[Candidate]
    origin: str
    in_full: bool = False

    def __call__(self, plan: Plan) -> None:
        while self.candidates and _may_open(plan) and not plan.counts.why_closed():
            candidate = self.candidates.pop(0)
            if plan.begin(candidate, self.origin, informed=False) and self.in_full:
                plan.promote(plan.history.enter(candidate), "for the ensemble", ALL_STAGES)


def faster_leader(plan: Plan) -> None:
    """A booster that was still gaining when its time was up may do better at twice the rate."""
    best, lengths = _best_booster(plan, plan.history.rows), plan.rules.lengths
    if best and plan.wants_new and plan.rules.tactics.hurries and best.was_still_gaining:
        rate = 2 * (lengths.rate_of(best.candidate) or 0)
        if rate <= _FASTEST:
            plan.begin(lengths.at_rate(best.candidate, rate), "the leader, at a faster rate")


def _best_booster(plan: Plan, rows: list[Trial]) -> Trial | None:
    """Return the best on the first fold, of those with a length from a curve and a rate."""
    rules = plan.rules
    rated = [t for t in rows if t.sound and t.length and 0 in t.outcomes]
    rated = [t for t in rated if rules.lengths.rate_of(t.candidate)]
    return max(rated, key=lambda t: pick_metric(t.result(0).test, rules.metric), default=None)


@dataclass
class ListedInTime:
    """The same by the clock, where each fit's time is needed to judge the next.

    It ends once `most_time` of the time is used, if there are a few trials by then.
    """

    candidates: list[Candidate]
    origin: str
    timetable: Timetable
    most_time: float = 1.0

    def __call__(self, plan: Plan) -> None:
        deadline = self.timetable.deadline
        while self.candidates and plan.wants_new:
            is_late = deadline.elapsed > self.most_time * deadline.total
            if is_late and len(plan.history.trials) >= _LEAST_DESIGN:
                return
            if candidate := self._made_safe(self._hurried(self._pop(plan), plan), plan):
                plan.begin(candidate, self.origin, informed=False)

    def _pop(self, plan: Plan) -> Candidate:
        """Each branch gets a turn, and then time in inverse proportion to its rank, squared."""
        history = plan.history
        spent, best = np.zeros((2, len(plan.rules.space.branches)))
        best -= np.inf
        for trial in history.trials:
            branch, scores = trial.candidate.branch, history.stage_scores[trial.index]
            if trial.started and trial.origin == self.origin:
                spent[branch] += trial.seconds() if trial.outcomes else self.timetable.fair_seconds
            best[branch] = np.fmax(best[branch], scores[0] if trial.fraction == 1 else np.nan)
        due = spent * (1 + np.argsort(np.argsort(-best, kind="stable"))) ** 2
        return self.candidates.pop(int(due[[each.branch for each in self.candidates]].argmin()))

    def _hurried(self, candidate: Candidate, plan: Plan) -> Candidate:
        """Raise a booster's rate, if it could not get as far in its time as the best so far."""
        lengths = plan.rules.lengths
        alike = [row for row in plan.history.rows if row.candidate.branch == candidate.branch]
        rate, best = lengths.rate_of(candidate), _best_booster(plan, alike)
        if not (rate and plan.rules.tactics.hurries and self.timetable.costs.informed):
            return candidate
        distance: float = _USUAL_DISTANCE
        if best:
            distance = (lengths.rate_of(best.candidate) or 0) * (best.length or 0)
            distance *= 2 if best.was_still_gaining else 1
        seconds = min(plan.fidelity.most_seconds, self.timetable.fair_seconds)
        part = min(1, seconds / self.timetable.costs.in_full(candidate))
        needed = distance / (part * (lengths.of(candidate) or 1))
        return lengths.at_rate(candidate, min(needed, _FASTEST)) if needed > rate else candidate

    def _made_safe(self, candidate: Candidate, plan: Plan) -> Candidate | None:
        """Move it toward the untuned model, whose time is known, until it is sure to be in time."""
        space, home = plan.rules.space, plan.rules.own[candidate.branch]
        informed = self.timetable.costs.informed
        if candidate is home or (informed and plan.allowed(candidate.point[None])[0]):
            return candidate
        pulls = np.where(space.ordered, _PULLS[:, None], 1.0)
        points = space.snap(home.point + pulls * (candidate.point - home.point))
        safe = plan.allowed(points) & (informed or _PULLS < 0.5)
        return space.at(points[safe.argmax()]) if safe.any() else None
