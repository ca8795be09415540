"""The lengths, such as numbers of trees, that one fit of a candidate is scored at."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._checks import Array, is_integer
from ...space._axes import Axis, Integers
from ...space._constraint import Constraint
from ...space._space import Candidate, Space
from ._history import Trial

MOST_LISTED = 12
# Each length is this many times the one before, down to a hundredth; below that, twice.
_STEP, _FINE_SPAN = 1.3, 100


class Length(NamedTuple):
    """A branch's parameter of which one fit can score many values, from `shortest` up."""

    name: str
    shortest: int = 1
    # Whether it is not searched, but chosen from the curve of a fit that may go to its top.
    is_open: bool = False
    # The parameter that sets how much each round learns, if that is searched.
    rate: str | None = None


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
        """A fold need go no further than the others went, and must meet them somewhere."""
        lengths = trial.lengths
        if not lengths:
            return self.up_to(trial.candidate)[-1 if trial.outcomes else 0 :]
        # The best length may yet move, though less with each fold.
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
