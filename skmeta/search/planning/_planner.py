"""What all planners share: beginning and advancing candidates within the budgets."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ...space._space import Candidate
from ._ledger import MAX_STAGES, Entry, Fit, Ledger
from ._rules import Rules
from ._timetable import Clock, Timetable

WHOLE = MAX_STAGES
# Users read the top rows, so this many are finished whatever their chances.
TOP_ROWS = 3


class Planner(ABC):
    def __init__(self, ledger: Ledger, rules: Rules, seed: int) -> None:
        self.ledger, self.rules, self.space = ledger, rules, rules.space
        self.constraint = rules.constraint
        self.rng = np.random.default_rng(seed)
        self.exhausted = False
        self.timetable: Timetable | None = None
        # Whether `begin_any` has passed over a candidate for lack of time.
        self.refused = False
        self._fits: list[Fit] = []
        self._room = 0
        self._last_few = False
        # A checkpoint may hold only some folds of a stage.
        self._half_done = [
            row
            for row in ledger.rows
            if any(0 < len(row.started.intersection(stage)) < len(stage) for stage in ledger.stages)
        ]

    def follow(self, clock: Clock) -> None:
        """From now on, start no fit that is predicted to end too late."""
        self.timetable = Timetable(self.ledger, self.space, clock)

    def plan(self, room: int) -> list[Fit]:
        """Start about `room` fits in the ledger, or more of those that need no decision."""
        self._fits, self._room = [], room
        with one_thread():
            if self.timetable:
                self.timetable.update()
            for candidate in self.rules.initial:
                if self.may_open:
                    self.finish(candidate)  # the user asked for these scores
            while self._half_done:
                self.advance(self._half_done.pop(0))
            self.fill()
        if self.timetable and not self.ledger.running and self.ledger.best is None:
            return self.last_resort()
        return self._fits

    @abstractmethod
    def fill(self) -> None: ...

    def last_resort(self, late: bool = True) -> list[Fit]:
        """Start the fits that one candidate lacks, unless one has all of its own under way."""
        entry = self.surest(late)
        return [self.ledger.start(entry, fold) for fold in chain(*self.missing_stages(entry))]

    def surest(self, late: bool) -> Entry:
        """Return the candidate that is nearest to complete. Only if `late` is speed all."""
        nearest = max(self.ledger.rows, key=lambda row: len(row.started), default=None)
        return nearest or self.ledger.enter([*self.rules.initial, *self.rules.own][0])

    @property
    def closing(self) -> bool:
        return self.exhausted or not self.admits_new

    def why_done(self) -> str:
        # Once times have steered a search, no count is given as its reason.
        if len(self.ledger.rows) >= self.rules.n_iter:
            return "max_time" if self.timetable else "n_iter"
        if self.exhausted:
            return "exhausted"
        if self._patience_left <= 0:
            return "patience"
        return "max_time" if self.timetable else "max_fits"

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
        if self.fits_left >= (1 + TOP_ROWS) * n_splits:
            return True
        owed = sum(n_splits - len(e.started) for e in {fit.entry for fit in ledger.running})
        if self.rules.max_fits >= 2 * TOP_ROWS * n_splits:
            n_whole = sum(len(row.started) == n_splits for row in ledger.rows)
            owed = max(owed, (TOP_ROWS - n_whole) * (n_splits - 1) - n_splits + 1)
        return self.fits_left >= n_splits + owed

    @property
    def wants_new(self) -> bool:
        return self.room > 0 and self.admits_new and not self.exhausted

    def is_new(self, candidate: Candidate, share: float = 1.0) -> bool:
        entry = self.ledger.find(candidate, share)
        return entry is None or not entry.started

    def begin(self, candidate: Candidate, n_stages: int = 1) -> bool:
        if not (self.is_new(candidate) and self.admits_new and self.constraint.allows(candidate)):
            return False
        if not (n_stages == WHOLE or self._last_few or self.open_branches()[candidate.branch]):
            return False
        return self.advance(self.ledger.enter(candidate), n_stages)

    def open_branches(self) -> Array:
        """Tell for each branch whether it has had less than the share that the user gave it."""
        space, n_branches = self.space, len(self.space.branches)
        if space.weights is None:
            return np.ones(n_branches, dtype=bool)
        branches = np.array([row.candidate.branch for row in self.ledger.rows], dtype=int)
        counts = np.bincount(branches, minlength=n_branches)
        weights = space.weights * (counts < space.sizes)
        return counts * weights.sum() < weights * (counts[weights > 0].sum() + 1)

    def finish(self, candidate: Candidate) -> bool:
        if self.is_new(candidate):
            return self.begin(candidate, WHOLE)
        return self.advance(self.ledger.enter(candidate), WHOLE)

    def advance(self, entry: Entry, n_stages: int = 1) -> bool:
        """Start the entry's next stages, if the budget could take it to its last."""
        missing = self.missing_stages(entry)
        n_missing = sum(map(len, missing))
        if not 0 < n_missing <= self.fits_left:
            return False
        if self.timetable and not self.timetable.holds(entry, n_missing):
            self.refused = True
            return False
        self.start(entry, chain(*missing[: WHOLE if self.lacks_a_result else n_stages]))
        return True

    @property
    def lacks_a_result(self) -> bool:
        """With no complete score under way, there is nothing to race against either."""
        return self.ledger.best is None and not self.ledger.running

    def start(self, entry: Entry, folds: Iterable[int]) -> None:
        for fold in folds:
            self._fits.append(self.ledger.start(entry, fold))
            if self.timetable:
                self.timetable.book(self._fits[-1])

    def first_stage(self, entry: Entry) -> int:
        # Candidates start on different folds, so that no one fold steers the search.
        return entry.index % len(self.ledger.stages)

    def missing_stages(self, entry: Entry) -> list[list[int]]:
        stages, first = self.ledger.stages, self.first_stage(entry)
        unseen = (
            [f for f in stage if f not in entry.started]
            for stage in stages[first:] + stages[:first]
        )
        return [folds for folds in unseen if folds]

    def allowed_instead(self, points: Array) -> list[Candidate]:
        """Return the candidates at these points, with a draw in place of each refused one."""
        allowed = self.constraint.mask(points)
        spare = points[:0] if allowed.all() else self.draws()[: (~allowed).sum()]
        return [self.space.at(point) for point in [*points[allowed], *spare]]

    def in_each_branch(self, points: Array) -> Array:
        """Deal the points out to the branches in turn."""
        n_branches = len(self.space.branches)
        if n_branches > 1:
            points[:, 0] = self.space.axes[0].encode(np.arange(len(points)) % n_branches)
        return points

    def draws(self) -> Array:
        """Return allowed points at random, and after them some near the candidates so far."""
        if self.rules.allowed is None:
            return self.rng.random((200 + 4 * max(self.room, 0), self.space.dim))
        known = np.array([each.point for each in [*self.rules.own, *self.rules.initial]])
        parents = self.rng.choice(np.concatenate([known, *self.ledger.points[:, None]]), 500)
        steps = 10 ** self.rng.uniform(-4, -0.5, (len(parents), 1)) * (
            self.rng.random(parents.shape) < 0.7
        )
        near = np.clip(parents + steps * self.rng.standard_normal(parents.shape), 0, 1)
        anywhere = self.constraint.draw(self.rng, 20 + 2 * self.room, 10_000)
        return np.concatenate([anywhere, near[self.constraint.mask(near)]])

    def within_means(self, points: Array) -> Array:
        """Tell for snapped points whether the time that is left could finish them."""
        if not (self.timetable and self.timetable.informed):
            return np.ones(len(points), dtype=bool)
        longest = max(self.timetable.longest(self.ledger.n_splits), 1e-9)
        return self.timetable.log_seconds(points, 1.0)[0] <= np.log(longest)

    def begin_any(self) -> None:
        """Fill the room with untried candidates, at random, or by listing the last few."""
        if not self.wants_new:
            return
        self.refused, draws = False, self.draws()
        affordable = self.within_means(self.space.snap(draws))
        self.begin_each(map(self.space.at, draws[affordable]))
        if affordable.all() and not self.refused:
            n_listed = 2 * (len(self.ledger.entries) + self.room) * len(self.space.branches)
            self._last_few = True
            self.begin_each(islice(self.constraint.listed(), n_listed))
            self._last_few = False
            self.exhausted = self.wants_new and not self.refused

    def begin_each(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            if not self.wants_new:
                break
            self.begin(candidate)
