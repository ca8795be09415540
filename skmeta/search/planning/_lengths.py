"""The lengths, such as numbers of trees, that one fit of a candidate is scored at."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array, is_integer
from ...space._axes import Axis, Integers
from ...space._constraint import Constraint
from ...space._space import Candidate, Space
from ._history import Trial

# A range with more lengths than this is too long to score at every one.
MOST_LISTED = 12
# Each scored length is this many times the one before, which loses next to nothing on a flat
# curve. Below a hundredth of the longest, where the best seldom lies, each is twice the one before.
_STEP, _FINE_SPAN = 1.3, 100
# A booster that stops early usually gets this far toward the top of its range.
_USUAL_PART = 0.2
# On n rows, the rounds wanted are `fair * (n / _FAIR_ROWS) ** power`, and at least _LEAST_PART of
# `fair`. The power is higher below _FAIR_ROWS, where time is better spent on rows than on rounds.
_FAIR_ROWS, _POWER_BELOW, _POWER_ABOVE, _LEAST_PART = 20_000, 0.5, 0.25, 0.2


class Length(NamedTuple):
    """A branch's parameter of which one fit can score many values, from `shortest` up."""

    name: str
    shortest: int = 1
    # Whether it is not searched, but chosen from the curve of a fit that may go to its top.
    is_open: bool = False
    # The parameter that sets how much each round learns, if that is searched.
    rate: str | None = None
    # With this many rounds a candidate shows its worth, so rows are cut before rounds go below it.
    fair: int = 100
    # Whether its rounds are averaged, as a forest's trees are, so that more of them add little.
    is_averaged: bool = False
    # The values that turn off the learner's own early stopping.
    never_stopping: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Lengths:
    space: Space
    constraint: Constraint
    by_branch: dict[int, Length]
    # The keys of candidates whose length is the user's own choice.
    exact: frozenset[Hashable] = frozenset()

    def _axis(self, branch: int) -> Axis:
        return self.space.branches[branch][self.by_branch[branch].name]

    def of(self, candidate: Candidate) -> int | None:
        length = self.by_branch.get(candidate.branch)
        return int(candidate.params[length.name]) if length else None

    def fair(self, candidate: Candidate) -> int:
        """Return the rounds that a fair comparison needs, or 1 for a learner with none."""
        own = self.of(candidate)
        return min(own, self.by_branch[candidate.branch].fair) if own else 1

    def shortest(self, candidate: Candidate) -> float:
        """Return the fewest rounds that it can be cut to."""
        return float(self.spans(candidate.point[None])[1][0])

    def is_averaged(self, candidate: Candidate) -> bool:
        return candidate.branch in self.by_branch and self.by_branch[candidate.branch].is_averaged

    def likely(self, candidate: Candidate) -> float:
        """Return the rounds that it is expected to make, given all the time that it wants."""
        return (self.of(candidate) or 1) * (_USUAL_PART if self.is_open(candidate) else 1)

    def useful(self, candidate: Candidate, n_rows: float, below: Trial | None = None) -> float:
        """Return the rounds that a candidate should have before it gets more than these rows.

        `below` is its trial on fewer rows, if it has one.
        """
        if (own := self.of(candidate)) is None:
            return 1
        is_open = self.by_branch[candidate.branch].is_open
        fair, ratio = self.fair(candidate), n_rows / _FAIR_ROWS
        if self.is_averaged(candidate):
            ratio, below = min(ratio, 1), None
        n_rounds = fair * max(ratio ** (_POWER_BELOW if ratio < 1 else _POWER_ABOVE), _LEAST_PART)
        # More rows can take at least one step more before they overfit.
        return min(
            max(n_rounds, _STEP * (below.length or 0) if below else 0, 1),
            math.inf if is_open else own,
        )

    def is_open(self, candidate: Candidate) -> bool:
        length = self.by_branch.get(candidate.branch)
        if not (length and length.is_open) or candidate.key in self.exact:
            return False
        return self.of(candidate) == self._axis(candidate.branch).codes()[-1]

    def rate_of(self, candidate: Candidate) -> float | None:
        name = self.by_branch[candidate.branch].rate if self.is_open(candidate) else None
        return float(candidate.params[name]) if name else None

    def at_rate(self, candidate: Candidate, rate: float) -> Candidate:
        name = self.by_branch[candidate.branch].rate or ""
        code = self.space.branches[candidate.branch][name].nearest(float(f"{rate:.2g}"))
        return self.space.candidate(candidate.branch, candidate.codes | {name: code or 0.0})

    def opened(self, candidate: Candidate) -> Candidate:
        """Return it with as many rounds as its curve calls for, if its length can be left open."""
        length, axes = self.by_branch.get(candidate.branch), self.space.branches[candidate.branch]
        if not (length and length.is_open):
            return candidate
        found = {k: axes[k].find(v) for k, v in length.never_stopping.items() if k in axes}
        codes = candidate.codes | {k: float(code) for k, code in found.items() if code is not None}
        return self.space.raised(self.space.candidate(candidate.branch, codes))

    def family(self, candidate: Candidate) -> Hashable:
        """Return a key that leaves out how many rounds it makes, and at what learning rate."""
        length = self.by_branch.get(candidate.branch)
        ignored = (length.name, length.rate, *length.never_stopping) if length else ()
        return candidate.branch, *sorted(x for x in candidate.codes.items() if x[0] not in ignored)

    def shorten(self, candidate: Candidate, length: int) -> Candidate:
        name = self.by_branch[candidate.branch].name
        code = self._axis(candidate.branch).find(length)
        return self.space.candidate(candidate.branch, candidate.codes | {name: float(code or 0)})

    def is_listed(self, candidate: Candidate) -> bool:
        """Tell whether its lengths are so few that the shorter ones may be asked for too."""
        known = candidate.branch in self.by_branch
        return known and self._axis(candidate.branch).size <= MOST_LISTED

    def up_to(self, candidate: Candidate) -> list[int]:
        """Return rising lengths in the space, of which the last is its own."""
        if (own := self.of(candidate)) is None:
            return []
        axis, shortest = self._axis(candidate.branch), self.by_branch[candidate.branch].shortest
        if isinstance(axis, Integers) and not self.is_listed(candidate):
            wanted = [float(own)]
            while wanted[-1] > axis.low:
                wanted.append(wanted[-1] / (_STEP if wanted[-1] * _FINE_SPAN > own else 2))
            values = axis.decode(axis.encode(np.array([*wanted, shortest]))).astype(int).tolist()
        else:
            values = [axis.value(code) for code in axis.codes()]
        shorter = sorted({int(n) for n in values if is_integer(n) and shortest <= n < own})
        if self.constraint.rule is not None:
            shorter = [n for n in shorter if self.constraint.allows(self.shorten(candidate, n))]
        return [*shorter, own]

    def for_next_fit(self, trial: Trial) -> list[int]:
        """Return where to score another fold. All folds need a number of trees in common."""
        lengths = trial.lengths
        if not lengths:
            return self.up_to(trial.candidate)[-1 if trial.outcomes else 0 :]
        # The best length may yet move: by two steps after one fold, and then by one.
        return lengths[: lengths.index(trial.length or 0) + (3 if len(trial.outcomes) == 1 else 2)]

    def spans(self, points: Array) -> tuple[Array, Array]:
        """Return each point's length and the least that it can be cut to, or ones."""
        own, least = np.ones(len(points)), np.ones(len(points))
        branches = self.space.branch_of(points)
        for branch, (name, shortest, *_) in self.by_branch.items():
            axis, here = self._axis(branch), branches == branch
            codes = axis.decode(points[here, self.space.columns[branch][name]])
            own[here] = codes if isinstance(axis, Integers) else [axis.value(c) for c in codes]
            lowest = axis.value(float(axis.decode(np.array(0.0))))
            least[here] = np.minimum(own[here], max(shortest, lowest))
        return own, least
