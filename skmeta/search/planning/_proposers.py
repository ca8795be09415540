"""Which new candidate is worth trying? These proposers need no scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.random import Generator
from scipy.stats import qmc

from ..._checks import Array
from ...space._space import Candidate
from ._history import History
from ._plan import ALL_STAGES, Plan
from ._rules import Rules
from ._timetable import Timetable

_PULLS = np.array([1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1])
_LEAST_DESIGN = 5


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

    def __call__(self, plan: Plan) -> None:
        while self.candidates and _may_open(plan) and not plan.counts.why_closed():
            plan.begin(self.candidates.pop(0), self.origin, informed=False)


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
            if candidate := self._made_safe(self.candidates.pop(0), plan, plan.rules.own):
                plan.begin(candidate, self.origin, informed=False)

    def _made_safe(
        self, candidate: Candidate, plan: Plan, own: Sequence[Candidate]
    ) -> Candidate | None:
        """Move it toward the untuned model, whose time is known, until it is sure to be in time."""
        space, home = plan.rules.space, own[candidate.branch]
        informed = self.timetable.costs.informed
        if candidate is home or (informed and plan.allowed(candidate.point[None])[0]):
            return candidate
        pulls = np.where(space.ordered, _PULLS[:, None], 1.0)
        points = space.snap(home.point + pulls * (candidate.point - home.point))
        safe = plan.allowed(points) & (informed or _PULLS < 0.5)
        return space.at(points[safe.argmax()]) if safe.any() else None
