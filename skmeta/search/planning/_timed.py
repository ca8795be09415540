"""Plan by the clock: screen on few rows, search on one whole fold, and finish in time."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ..._checks import Array
from ..._surrogate import ScoreModel
from ...space._space import Candidate
from ._guided import GuidedPlanner
from ._ladder import Ladder
from ._ledger import Entry, Fit, Ledger
from ._planner import WHOLE
from ._rules import Rules
from ._shorter import shorter_outcomes
from ._timetable import Clock, Timetable

# A fit may be this many deviations slower than predicted, and not spoil its rung, or the search.
_CAUTION, _WORST_CASE = 1.5, 2.5
# No one screening may take more than this share of its rung's time.
_SCREENING_SHARE = 0.25
# Finishing the winner may take this share of the time that screening leaves.
_WINNER_SHARE = 0.7
# Time is short when finishing the leader would take this share of what is left.
_SHORT = 0.12
# A candidate that costs less than this share of the leader is unlikely to beat it.
_TOY = 0.3
_PROMOTED = 2
# Times the number of parameters, the distance within which a candidate is as good as a copy.
_NEAR = 0.01
# Fits are planned several at once, so that they take this many times as long as planning them.
_FITTING_PER_PLANNING, _MAX_AHEAD = 5, 8
_PULLS = np.array([1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1])


class TimedPlanner(GuidedPlanner):
    timetable: Timetable

    def __init__(self, ledger: Ledger, rules: Rules, seed: int, clock: Clock) -> None:
        super().__init__(ledger, rules, seed)
        self.follow(clock)
        self.model = ScoreModel(self.space, with_depth=True)
        self._ladder = Ladder(ledger, rules, self.timetable)
        self._own, self._design = rules.own[0], self.opening[1:]
        self._promoted: list[Candidate] = []
        self._leader: Entry | None = None
        self._short = True
        self._n_noticed = 0
        self._planning_seconds = 0.0

    def plan(self, room: int) -> list[Fit]:
        clock = self.timetable.clock
        before = clock.left()
        fits = super().plan(max(room, self._worth_planning()))
        self._planning_seconds += (before - clock.left() - self._planning_seconds) / 3
        return fits

    def _worth_planning(self) -> int:
        latest = [fit.entry.seconds for fit in self.ledger.recorded[-8:]]
        if not latest or self.rules.batch_size is not None:
            return 0
        fits = _FITTING_PER_PLANNING * self._planning_seconds / max(sum(latest) / len(latest), 1e-6)
        return int(min(fits, _MAX_AHEAD) * self.timetable.clock.n_workers)

    def fill(self) -> None:
        if not self.timetable.informed:
            self.begin_each([self._own, *map(self._pulled_in, self._design)])
            self.begin_each(map(self._pulled_in, map(self.space.at, self.draws())))
            return
        self._notice_shorter()
        self._follow_up()
        while not self._ladder.at_top:
            self._screen()
            # With nothing to screen and nothing to wait for, the rung has no more to give.
            if self.room <= 0 or (self.ledger.running and not self._should_climb()):
                return
            self._climb()
        self._contest()

    def _follow_up(self) -> None:
        """Give more rows to what failed on few, and one whole fold to the untuned model."""
        ladder, table = self._ladder, self.timetable
        for share, larger in zip(ladder.shares, ladder.shares[1:], strict=False):
            for entry in ladder.entries(share):
                due = entry.failed and self.room > 0 and self.is_new(entry.candidate, larger)
                if due and table.seconds(entry.candidate.point, larger) <= _SHORT * table.left:
                    self._begin_on(entry.candidate, larger)
        # It shows how time grows with the rows, and is the score to beat.
        due = self.room > 0 and not self.ledger.rows and not ladder.is_needlessly_low
        if due:
            mean, deviation = table.log_seconds(self._own.point[None], 1.0)
            if np.exp(mean - deviation / 2)[0] <= table.longest(self.ledger.n_splits):
                self._begin_on(self._own, 1.0)

    def _notice_shorter(self) -> None:
        ledger = self.ledger
        for entry, fold in ledger.recorded[self._n_noticed :]:
            found = shorter_outcomes(self.rules, entry.candidate, entry.outcomes[fold])
            for candidate, outcome in found.items():
                ledger.glimpse(ledger.enter(candidate, entry.share), fold, outcome)
        self._n_noticed = len(ledger.recorded)

    def _should_climb(self) -> bool:
        ladder = self._ladder
        futile = ladder.is_needlessly_low or ladder.saves_little
        return futile or ladder.is_spent or not self.admits_new

    def _screen(self) -> None:
        if self.room > 0 and not self._should_climb():
            self._begin_listed()
            if self.room > 0 and self.fit_model():
                self.consult_model(racing=False)
            self.begin_any()
            self.exhausted = False

    def _by_score(self) -> list[Entry]:
        """Return the entries that have a score, best first, as judged on the present rung."""
        scores = self._ladder.lines()[0][:, 0]
        order = np.argsort(-scores, kind="stable")
        return [self.ledger.entries[index] for index in order if scores[index] > -np.inf]

    def _climb(self) -> None:
        self._promoted = [e.candidate for e in self._by_score() if e.share < 1] or [self._own]
        self._ladder.climb()

    def _begin_listed(self) -> None:
        """Begin the leaders of the rung below, and then what is left of the opening."""
        ladder = self._ladder
        wanted = max(_PROMOTED, self.timetable.clock.n_workers // 2) + ladder.at_top
        while self._promoted and self.wants_new:
            candidate = self._promoted.pop(0)
            affordable = self._excess(candidate.point[None], proven=True)[0] <= 0
            if affordable and self.is_new(candidate, ladder.share):
                self._begin_on(candidate, ladder.share)
            if len(ladder.entries(ladder.share)) >= wanted:
                self._promoted = []
        # Each fit's time is needed to judge the next, so the opening goes no faster than it must.
        while self._design and self.wants_new and self._has_time_to_open():
            self.begin(self._pulled_in(self._design.pop(0)))

    def _has_time_to_open(self) -> bool:
        clock = self.timetable.clock
        spent = 1 - self.timetable.left / clock.total
        return spent < 0.15 or len(self.ledger.entries) < 5

    def _pulled_in(self, candidate: Candidate) -> Candidate:
        """Move a candidate toward the untuned model, whose time is known, until it is safe."""
        home = self.rules.own[candidate.branch].point
        pulls = np.where(self.space.ordered, _PULLS[:, None], 1.0)
        points = self.space.snap(home + pulls * (candidate.point - home))
        safe = self.within_means(points) if self.timetable.informed else _PULLS < 0.5
        return self.space.at(points[(safe & self.constraint.mask(points)).argmax()])

    def _contest(self) -> None:
        table = self.timetable
        informed = self.fit_model()
        ranking = self.ranking() if informed else []
        self._leader = leader = next(filter(self._can_finish, ranking), None)
        if leader is not None:
            seconds = table.seconds_of(leader)
            self._short = table.duration(self.ledger.n_splits, seconds) > _SHORT * table.left
            no_rival_fits = table.longest(1, self._finishing()) < seconds
            if (
                self.closing
                or no_rival_fits
                or not (self._short or self.ledger.best or self._promoted)
            ):
                self.advance(leader, WHOLE)
            if table.longest(self.ledger.n_splits) < _TOY * seconds:
                self._use_the_rest(ranking)
        self._begin_listed()
        if self.room > 0 and informed:
            self.consult_model(racing=not (self._short and self._finishing()))
        self.begin_any()
        self._use_the_rest(ranking)

    def _use_the_rest(self, ranking: list[Entry]) -> None:
        """With no time for anything new, give the best rows the folds that they lack."""
        if self.room > 0 and self._leader:
            self.advance(self._leader, WHOLE)
        for entry in [] if self.closing else ranking:
            if self.room > 0 and not self.advance(entry, WHOLE):
                for stage in self.missing_stages(entry)[:1]:
                    if len(stage) <= self.fits_left and self.timetable.holds(entry, len(stage)):
                        self.start(entry, stage)

    def _can_finish(self, entry: Entry) -> bool:
        n_missing = self.ledger.n_splits - len(entry.started)
        return n_missing == 0 or self.timetable.holds(entry, n_missing)

    def _finishing(self) -> float:
        """Return the seconds to keep back for the leader's other folds."""
        if self._leader is None:
            return 0.0
        n_missing = self.ledger.n_splits - len(self._leader.started)
        return self.timetable.duration(n_missing, self.timetable.seconds_of(self._leader))

    def surest(self, late: bool) -> Entry:
        rows, n_splits, table = self.ledger.rows, self.ledger.n_splits, self.timetable
        if not table.informed or any(len(row.started) == n_splits for row in rows):
            return super().surest(late)
        if not late and (best := self._leader or next(iter(self._by_score()), None)):
            return self.ledger.enter(best.candidate)
        sound = [entry for entry in self.ledger.entries if entry.sound]
        wholes = [self.ledger.enter(entry.candidate) for entry in sound]
        lacking = {
            entry: table.duration(n_splits - len(entry.started), table.seconds_of(entry))
            for entry in wholes
            if not entry.failed
        }
        if self._leader and lacking.get(self._leader, math.inf) <= table.grace:
            return self._leader
        return min(lacking, key=lacking.__getitem__, default=super().surest(late))

    def fit_model(self) -> bool:
        scores, depths = self._ladder.lines()
        seen = ~np.isnan(scores)
        if not np.isfinite(scores).any():
            return False
        # Until a candidate is complete, the model knows only the stages that the fullest has.
        self.model.fit(self.ledger.points, scores[:, seen[seen.sum(axis=1).argmax()]], depths)
        return True

    def _excess(self, points: Array, proven: bool = False) -> Array:
        """Return the logarithm of how many times too slow each new candidate would be.

        A `proven` candidate has done well on fewer rows, and is worth more of the time.
        """
        ladder, table, n_splits = self._ladder, self.timetable, self.ledger.n_splits
        mean, deviation = table.log_seconds(points, ladder.share)
        if ladder.at_top:
            first, kept_back = self.rules.folds_per_stage, self._finishing()
            limits = [
                (mean + deviation / 2, table.longest(n_splits)),
                (mean + deviation, table.longest(first, kept_back)),
                (mean + _WORST_CASE * deviation, table.longest(first, kept_back - table.grace)),
            ]
        else:
            for_winner = table.longest(n_splits, table.left - _WINNER_SHARE * ladder.left_at_top)
            # Where nothing that is known could be finished, look for something cheaper.
            for_winner = max(for_winner, table.cheapest)
            for_one = (1 if proven else _SCREENING_SHARE) * ladder.seconds_per_rung
            # However short the rung, fits must be allowed to stray from the cheapest.
            for_one = max(for_one, min(5 * ladder.share * table.cheapest, table.left / 4))
            limits = [
                (table.log_seconds(points, 1.0)[0], for_winner),
                (mean + _CAUTION * deviation, min(for_one, table.longest(1))),
            ]
        excess = [needed - math.log(max(most, 1e-9)) for needed, most in limits]
        return np.max(excess, axis=0)

    def penalty(self, points: Array) -> Array:
        return 1e4 * np.maximum(self._excess(points), 0) + 1e3 * self._are_near_copies(points)

    def _are_near_copies(self, points: Array) -> Array:
        """Left alone, the model would try a lucky leader again and again, for its luck."""
        tried = self.ledger.points[[e.index for e in self._ladder.entries(self._ladder.share)]]
        if not (len(tried) and (self._short or self.rules.shares)):
            return np.zeros(len(points), dtype=bool)
        gaps = cdist(self.space.features(points), self.space.features(tried)).min(axis=1)
        return (gaps > 0) & (gaps < _NEAR * min(self.space.n_active, 8))

    def within_means(self, points: Array) -> Array:
        return self._excess(points) <= 0

    def first_stage(self, entry: Entry) -> int:
        # With few fits to spare, candidates must meet on one fold to be compared at all.
        return 0 if self._short or not self.ledger.best else super().first_stage(entry)

    @property
    def lacks_a_result(self) -> bool:
        return False

    def begin(self, candidate: Candidate, n_stages: int = 1) -> bool:
        if n_stages == WHOLE:
            return super().begin(candidate, WHOLE)
        if not (self.is_new(candidate, self._ladder.share) and self.constraint.allows(candidate)):
            return False
        if self.timetable.informed and not self.within_means(candidate.point[None])[0]:
            self.refused = True
            return False
        return self._begin_on(candidate, self._ladder.share)

    def _begin_on(self, candidate: Candidate, share: float) -> bool:
        if share == 1:
            return super().begin(candidate)
        self.start(self.ledger.enter(candidate, share), [self.rules.screening_fold])
        return True
