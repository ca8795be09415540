"""Decide each round's fits: which candidates to begin, and which to take further."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from itertools import chain

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ...space._space import Candidate
from .._settings import Settings
from ._trials import Trial, Trials, Work


class Round:
    """The work of one round: up to `batch_size` candidates, each of which can be finished."""

    def __init__(self, trials: Trials, settings: Settings, max_new: float) -> None:
        self.trials, self.lanes = trials, settings.batch_size
        self.new_left = min(max_new, settings.n_iter - len(trials))
        self.fits_left = settings.max_fits - trials.n_fits
        self.work: dict[Hashable, Work] = {}
        self._next_index = len(trials)

    @property
    def full(self) -> bool:
        return len(self.work) >= self.lanes

    @property
    def admits_new(self) -> bool:
        return not self.full and self.new_left > 0 and self.fits_left >= self.trials.n_splits

    def is_new(self, candidate: Candidate) -> bool:
        return candidate.key not in self.trials.by_key and candidate.key not in self.work

    def begin(self, candidate: Candidate, whole: bool = False) -> bool:
        if not (self.admits_new and self.is_new(candidate)):
            return False
        self.new_left -= 1
        self._next_index += 1
        return self.advance(Trial(self._next_index - 1, candidate), whole)

    def advance(self, trial: Trial, whole: bool = False) -> bool:
        missing = self._missing(trial)
        needed = sum(map(len, missing))
        if self.full or not 0 < needed <= self.fits_left or trial.candidate.key in self.work:
            return False
        self.fits_left -= needed
        # With no complete score yet there is nothing to race against, nor a result to return.
        whole = whole or (self.trials.best is None and not self.work)
        self.work[trial.candidate.key] = Work(
            trial.candidate, list(chain(*missing)) if whole else missing[0]
        )
        return True

    def _missing(self, trial: Trial) -> list[list[int]]:
        # Trials start on different folds, so that no one fold steers the search.
        first = trial.index % len(self.trials.stages)
        stages = self.trials.stages[first:] + self.trials.stages[:first]
        unseen = ([fold for fold in stage if fold not in trial.fits] for stage in stages)
        return [folds for folds in unseen if folds]


class Planner(ABC):
    def __init__(self, trials: Trials, settings: Settings, seed: int) -> None:
        self.trials, self.settings, self.space = trials, settings, settings.space
        self.rng = np.random.default_rng(seed)
        self.exhausted = False

    def plan(self, max_new: float) -> list[Work]:
        round_ = Round(self.trials, self.settings, max_new)
        for candidate in self.settings.initial:
            round_.begin(candidate, whole=True)  # the user asked for these scores
        with one_thread():
            self.fill(round_)
        return list(round_.work.values())

    @abstractmethod
    def fill(self, round_: Round) -> None: ...

    def in_each_branch(self, points: Array) -> Array:
        """Deal the points out to the branches in turn."""
        n_branches = len(self.space.branches)
        if n_branches > 1:
            points[:, 0] = (np.arange(len(points)) % n_branches + 0.5) / n_branches
        return points

    def begin_any(self, round_: Round) -> None:
        """Fill the round with untried candidates, at random, or by listing the last few."""
        if round_.admits_new and not self.exhausted:
            draws = self.rng.random((200 + 4 * round_.lanes, self.space.dim))
            self.exhausted = self.begin_each(
                round_, chain(map(self.space.at, draws), self.space.enumerate_finite())
            )

    def begin_each(self, round_: Round, candidates: Iterable[Candidate]) -> bool:
        """Begin as many as fit. Return whether there is room for more."""
        for candidate in candidates:
            if not round_.admits_new:
                break
            round_.begin(candidate)
        return round_.admits_new
