"""What all planners share: beginning and advancing candidates within the budgets."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import chain

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ...space._space import Candidate
from ._ledger import MAX_STAGES, Entry, Fit, Ledger
from ._rules import Rules

WHOLE = MAX_STAGES
# Of max_fits, enough is kept back to finish this many of the running candidates.
_RESERVED_CANDIDATES = 3


class Planner(ABC):
    def __init__(self, ledger: Ledger, rules: Rules, seed: int) -> None:
        self.ledger, self.rules, self.space = ledger, rules, rules.space
        self.rng = np.random.default_rng(seed)
        self.exhausted = False
        self._fits: list[Fit] = []
        self._room = 0
        # A checkpoint may hold only some folds of a stage.
        self._half_done = [
            row
            for row in ledger.rows
            if any(0 < len(row.started.intersection(stage)) < len(stage) for stage in ledger.stages)
        ]

    def plan(self, room: int) -> list[Fit]:
        """Start about `room` fits in the ledger, or more of those that need no decision."""
        self._fits, self._room = [], room
        for candidate in self.rules.initial:
            if self.may_open:
                self.finish(candidate)  # the user asked for these scores
        while self._half_done:
            self.advance(self._half_done.pop(0))
        with one_thread():
            self.fill()
        return self._fits

    @abstractmethod
    def fill(self) -> None: ...

    def last_resort(self) -> list[Fit]:
        """Start the fits that one candidate lacks, unless one has all of its own under way."""
        ledger, rules = self.ledger, self.rules
        nearest = max(ledger.rows, key=lambda row: len(row.started), default=None)
        entry = nearest or ledger.enter([*rules.initial, *rules.own][0])
        return [ledger.start(entry, fold) for fold in chain(*self.missing_stages(entry))]

    @property
    def closing(self) -> bool:
        return self.exhausted or not self.admits_new

    def why_done(self) -> str:
        if len(self.ledger.rows) >= self.rules.n_iter:
            return "n_iter"
        if self.exhausted:
            return "exhausted"
        return "patience" if self._patience_left <= 0 else "max_fits"

    @property
    def room(self) -> int:
        return self._room - len(self._fits)

    @property
    def may_open(self) -> bool:
        """Fits that need no decision need no room either, unless the user has set the width."""
        return self.room > 0 or self.rules.batch_size is None

    @property
    def fits_left(self) -> float:
        return self.rules.max_fits - self.ledger.n_started

    @property
    def _patience_left(self) -> float:
        return self.rules.patience - (len(self.ledger.rows) - self.ledger.rows_at_last_gain)

    @property
    def admits_new(self) -> bool:
        ledger, n_splits = self.ledger, self.ledger.n_splits
        if len(ledger.rows) >= self.rules.n_iter or self._patience_left <= 0:
            return False
        if self.fits_left >= (1 + _RESERVED_CANDIDATES) * n_splits:
            return True
        owed = sum(n_splits - len(e.started) for e in {fit.entry for fit in ledger.running})
        return self.fits_left >= n_splits + owed

    @property
    def wants_new(self) -> bool:
        return self.room > 0 and self.admits_new and not self.exhausted

    def is_new(self, candidate: Candidate) -> bool:
        entry = self.ledger.find(candidate)
        return entry is None or not entry.started

    def begin(self, candidate: Candidate, n_stages: int = 1) -> bool:
        if not (self.is_new(candidate) and self.admits_new):
            return False
        return self.advance(self.ledger.enter(candidate), n_stages)

    def finish(self, candidate: Candidate) -> bool:
        if self.is_new(candidate):
            return self.begin(candidate, WHOLE)
        return self.advance(self.ledger.enter(candidate), WHOLE)

    def advance(self, entry: Entry, n_stages: int = 1) -> bool:
        """Start the entry's next stages, if the budget could take it to its last."""
        missing = self.missing_stages(entry)
        if not 0 < sum(map(len, missing)) <= self.fits_left:
            return False
        # With no complete score under way there is nothing to race against, nor a result.
        if self.ledger.best is None and not self.ledger.running:
            n_stages = WHOLE
        self._fits += [self.ledger.start(entry, fold) for fold in chain(*missing[:n_stages])]
        return True

    def missing_stages(self, entry: Entry) -> list[list[int]]:
        # Candidates start on different folds, so that no one fold steers the search.
        stages = self.ledger.stages
        first = entry.index % len(stages)
        unseen = (
            [f for f in stage if f not in entry.started]
            for stage in stages[first:] + stages[:first]
        )
        return [folds for folds in unseen if folds]

    def in_each_branch(self, points: Array) -> Array:
        """Deal the points out to the branches in turn."""
        n_branches = len(self.space.branches)
        if n_branches > 1:
            points[:, 0] = (np.arange(len(points)) % n_branches + 0.5) / n_branches
        return points

    def begin_any(self) -> None:
        """Fill the room with untried candidates, at random, or by listing the last few."""
        if self.wants_new:
            draws = self.rng.random((200 + 4 * self.room, self.space.dim))
            self.begin_each(chain(map(self.space.at, draws), self.space.enumerate_finite()))
            self.exhausted = self.wants_new

    def begin_each(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            if not self.wants_new:
                break
            self.begin(candidate)
