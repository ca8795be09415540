"""The shares of the rows that candidates are screened on, and when to take the next."""

import numpy as np

from ..._checks import Array
from ._ledger import Entry, Ledger
from ._rules import GROWTH, Rules
from ._timetable import Timetable

# A share is passed over if the time would hold this many untuned fits on the next one too.
_AMPLE_FITS = 700
# Of the time for searching, whole folds get this many times what each share gets.
_TOP_WEIGHT = 2.5
# The winner is expected to cost this many times the untuned model, up to a share of the time.
_WINNER_COST, _FINISHING_SHARE = 3.0, 0.4
# After this many candidates, plus as many again for each three parameters, more rows teach more.
_ENOUGH = 25
_MOST_COST = 0.45


class Ladder:
    """Rung 0 has the fewest rows, and the top one has whole folds."""

    def __init__(self, ledger: Ledger, rules: Rules, timetable: Timetable) -> None:
        self._ledger, self._rules, self._timetable = ledger, rules, timetable
        self.shares = [*rules.shares, 1.0]
        self._enough = _ENOUGH * (1 + rules.space.n_active / 3)
        taken = [len(self.entries(share)) > self._enough / 4 for share in self.shares]
        self.rung = max(np.flatnonzero(taken), default=0)
        self._entered = timetable.clock.left()

    @property
    def share(self) -> float:
        return self.shares[self.rung]

    @property
    def at_top(self) -> bool:
        return self.share == 1

    def entries(self, share: float) -> list[Entry]:
        return [entry for entry in self._ledger.entries if entry.share == share and entry.started]

    def climb(self) -> None:
        self.rung += 1
        self._entered = self._timetable.left

    @property
    def seconds_per_rung(self) -> float:
        untuned = self._timetable.seconds(self._rules.own[0].point)
        finishing = self._timetable.duration(self._rules.n_splits, _WINNER_COST * untuned)
        searching = self._entered - min(finishing, _FINISHING_SHARE * self._entered)
        return searching / (len(self.shares) - 1 - self.rung + _TOP_WEIGHT)

    @property
    def left_at_top(self) -> float:
        """The seconds that will be left when whole folds begin."""
        return self._entered - self.seconds_per_rung * (len(self.shares) - 1 - self.rung)

    @property
    def is_needlessly_low(self) -> bool:
        clock = self._timetable.clock
        if self.rung + 3 >= len(self.shares):  # the two rungs below the top always pay
            return False
        untuned = self._timetable.seconds(self._rules.own[0].point, self.share)
        return _AMPLE_FITS * GROWTH * untuned <= clock.total * clock.n_workers

    @property
    def saves_little(self) -> bool:
        """Whether fixed costs make fits on this rung nearly as slow as whole ones."""
        if not any(row.outcomes for row in self._ledger.rows):
            return False
        own, seconds = self._rules.own[0].point, self._timetable.seconds
        return seconds(own, self.share) > _MOST_COST * seconds(own)

    @property
    def is_spent(self) -> bool:
        enough = max(self._enough, 2 * self._timetable.clock.n_workers)
        if len(self.entries(self.share)) >= min(enough, self._rules.space.size):
            return True
        return self._entered - self._timetable.left >= self.seconds_per_rung

    def lines(self) -> tuple[Array, Array]:
        """Return each entry's stage scores as if on this rung, and how many rungs below it is.

        What the model should not see is NaN: failures on fewer rows, and scores on more.
        """
        scores = self._ledger.stage_scores.copy()
        shares = np.array([entry.share for entry in self._ledger.entries])
        failed = np.isneginf(scores).any(axis=1)
        scores[np.where(failed, shares < 1, shares > self.share)] = np.nan
        depths = np.zeros(len(scores))
        for rung in reversed(range(self.rung)):
            here = shares == self.shares[rung]
            depths[here] = self.rung - rung
            scores[here] += self._gain_above(scores[:, 0], shares, rung)
        return scores, depths

    def _gain_above(self, scores: Array, shares: Array, rung: int) -> float:
        """Return what the rung's leaders gain from more rows."""
        ledger, finite = self._ledger, np.isfinite(scores)
        here = np.flatnonzero(finite & (shares == self.shares[rung]))
        above = finite & (shares > self.shares[rung])
        gains = []
        for index in here[np.argsort(-scores[here], kind="stable")]:
            again = ledger.find(ledger.entries[index].candidate, self.shares[rung + 1])
            if again and finite[again.index]:
                gains.append(scores[again.index] - scores[index])
        if gains:
            return float(np.median(gains[:3]))
        return scores[above].max() - scores[here].max() if above.any() and len(here) else 0.0
