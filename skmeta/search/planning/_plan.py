"""One round of planning. The parts make their moves through it, and it keeps the rules."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeAlias

import numpy as np

from ..._checks import Array
from ...space._space import Candidate
from ._budget import Clock, Counts
from ._history import MAX_STAGES, Fit, History, Trial
from ._rules import Rules

ALL_STAGES = MAX_STAGES

logger = logging.getLogger("skmeta")


@dataclass(frozen=True)
class Fidelity:
    """What a new candidate gets first."""

    fraction: float = 1.0
    most_seconds: float = math.inf
    # Whether unfinished rows compete with new candidates for the next fits.
    races: bool = True
    # Whether all candidates start on the first fold, and have only that until they are promoted.
    one_fold: bool = False
    is_open: bool = True


@dataclass(kw_only=True)
class Plan:
    history: History
    rules: Rules
    counts: Counts
    clock: Clock
    size: int
    # Set by the part that finds no candidate left.
    exhausted: bool = False
    fidelity: Fidelity = Fidelity()
    fits: list[Fit] = field(default_factory=list)

    @property
    def room(self) -> int:
        return self.size - len(self.fits)

    @property
    def closing(self) -> bool:
        return self.exhausted or self.counts.why_closed() is not None

    @property
    def wants_new(self) -> bool:
        return self.room > 0 and self.fidelity.is_open and not self.closing

    def is_new(self, candidate: Candidate) -> bool:
        trial = self.history.find(candidate, self.fidelity.fraction)
        return trial is None or not (trial.started or trial.dropped)

    def in_time(self, points: Array) -> Array:
        return self.clock.allows(points, self.fidelity.fraction, self.fidelity.most_seconds)

    def allowed(self, points: Array) -> Array:
        """Tell for snapped points whether they could be begun, if they are new."""
        is_open = self._open_branches()
        is_open[self.counts.hopeless_branches()] = False
        in_open_branch = is_open[self.rules.space.branch_of(points)]
        return in_open_branch & self.rules.constraint.mask(points) & self.in_time(points)

    def _open_branches(self) -> Array:
        """Tell for each branch whether it has had less than the weight that the user gave it."""
        space, n_branches = self.rules.space, len(self.rules.space.branches)
        if space.weights is None:
            return np.ones(n_branches, dtype=bool)
        branches = np.array([row.candidate.branch for row in self.history.rows], dtype=int)
        counts = np.bincount(branches, minlength=n_branches)
        weights = space.weights * (counts < space.sizes)
        return counts * weights.sum() < weights * (counts[weights > 0].sum() + 1)

    def begin(
        self, candidate: Candidate, origin: str, informed: bool = True, any_branch: bool = False
    ) -> bool:
        """Give a new candidate its first fits, if the rules allow it."""
        wanted = self.is_new(candidate) and self.counts.why_closed() is None
        if not (wanted and self.rules.constraint.allows(candidate)):
            return False
        is_open = any_branch or self._open_branches()[candidate.branch]
        if not is_open or candidate.branch in self.counts.hopeless_branches():
            return False
        if not self.in_time(candidate.point[None])[0]:
            return False
        trial = self.enter(candidate, self.fidelity.fraction, origin, informed)
        if trial.fraction == 1:
            return self.promote(trial, f"from {origin}")
        self.start(trial, [self.rules.subsampled_fold], f"from {origin}")
        return True

    def begin_each(self, candidates: Iterable[Candidate], origin: str, **options: bool) -> None:
        for candidate in candidates:
            if not self.wants_new:
                break
            self.begin(candidate, origin, **options)

    def enter(self, candidate: Candidate, fraction: float, origin: str, informed: bool) -> Trial:
        trial = self.history.enter(candidate, fraction)
        if not trial.started:
            trial.origin, trial.informed = origin, informed and bool(self.history.recorded)
        return trial

    def promote(self, trial: Trial, why: str, n_stages: int = 1) -> bool:
        """Start the trial's next stages, if the budget could take it to its last."""
        missing = self.missing_stages(trial)
        n_missing = sum(map(len, missing))
        if not (0 < n_missing <= self.counts.fits_left and self.clock.holds(trial, n_missing)):
            return False
        # With no complete score under way, there is nothing to race against.
        alone = self.history.best is None and not self.history.running
        n_stages = ALL_STAGES if alone and not self.fidelity.one_fold else n_stages
        self.start(trial, list(chain(*missing[:n_stages])), why)
        return True

    def start(self, trial: Trial, folds: list[int], why: str) -> None:
        verb = "promoted" if trial.started else "began"
        where = "" if trial.fraction == 1 else f", with {trial.fraction:.2g} of the rows"
        params = trial.candidate.params
        logger.info(
            "%s trial %d on folds %s%s, %s: %s", verb, trial.index, folds, where, why, params
        )
        for fold in folds:
            self.fits.append(self.history.start(trial, fold))
            self.clock.book(self.fits[-1], self.fidelity.most_seconds)

    def missing_stages(self, trial: Trial) -> list[list[int]]:
        stages = self.history.stages
        rotates = self.rules.tactics.rotates_folds and not self.fidelity.one_fold
        first = trial.index % len(stages) if rotates else 0
        unseen = (
            [fold for fold in stage if fold not in trial.started]
            for stage in stages[first:] + stages[:first]
        )
        return [folds for folds in unseen if folds]


Part: TypeAlias = Callable[[Plan], None]
