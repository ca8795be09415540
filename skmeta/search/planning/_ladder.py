"""The subsamples that candidates are screened on, and when to take the next."""

import logging

import numpy as np

from ..._checks import Array
from ...space._space import Candidate
from ._history import History, Trial
from ._plan import Fidelity, Plan
from ._rules import GROWTH, Rules
from ._timetable import Timetable

# Below a ninth, a rung is left out if the time would hold this many untuned fits on the next.
_AMPLE_FITS = 700
# Of the time for searching, whole folds get this many times what each subsample gets.
_TOP_WEIGHT = 2.5
# The winner is expected to cost this many times the untuned model, up to a fraction of the time.
_WINNER_COST, _FOR_THE_WINNER = 3.0, 0.4
# After this many candidates, plus as many again for each three parameters, more rows teach more.
_ENOUGH = 25
# No one screening may take more than this fraction of its rung's time.
_FOR_ONE = 0.25
_PROMOTED = 2

logger = logging.getLogger("skmeta")


class Ladder:
    """The lowest *rung* has the fewest rows, and the top one has whole folds."""

    def __init__(self, history: History, rules: Rules, timetable: Timetable) -> None:
        self._history, self._rules, self._timetable = history, rules, timetable
        self._fractions = [*filter(self._is_needed, rules.screenings), 1.0]
        self._enough = _ENOUGH * (1 + rules.space.n_active / 3)
        taken = [len(history.begun_on(each)) > self._enough / 4 for each in self._fractions]
        self._rung = int(max(np.flatnonzero(taken), default=0))
        self._promoted: list[Candidate] = []
        self._entered = timetable.deadline.left

    def _is_needed(self, fraction: float) -> bool:
        table = self._timetable
        if fraction > 0.1 or not table.costs.informed:
            return True
        untuned = table.costs.in_full(self._rules.own[0], fraction)
        return _AMPLE_FITS * GROWTH * untuned > table.deadline.total * table.n_workers

    @property
    def fraction(self) -> float:
        return self._fractions[self._rung]

    @property
    def _seconds_per_rung(self) -> float:
        table, finishing = self._timetable, 0.0
        if table.costs.informed:
            winner = _WINNER_COST * table.costs.likely(self._rules.own[0])
            finishing = table.duration(self._rules.n_splits, winner)
        searching = self._entered - min(finishing, _FOR_THE_WINNER * self._entered)
        return searching / (len(self._fractions) - 1 - self._rung + _TOP_WEIGHT)

    def set_fidelity(self, plan: Plan) -> None:
        """Climb if this rung has had its turn, and say what new candidates get."""
        while self.fraction < 1 and (plan.closing or self._is_spent()):
            self.climb()
        seconds = _FOR_ONE * self._seconds_per_rung
        plan.fidelity = Fidelity(self.fraction, seconds, races=False, one_fold=True)

    def _is_spent(self) -> bool:
        enough = min(max(self._enough, 2 * self._timetable.n_workers), self._rules.space.size)
        is_full = len(self._history.begun_on(self.fraction)) >= enough
        return is_full or self._entered - self._timetable.left >= self._seconds_per_rung

    def climb(self) -> bool:
        if self.fraction == 1:
            return False
        leaders = [trial.candidate for trial in self.ranking() if trial.fraction < 1]
        self._rung, self._entered = self._rung + 1, self._timetable.left
        n_promoted = max(_PROMOTED, self._timetable.n_workers // 2)
        distinct = list({candidate.key: candidate for candidate in leaders}.values())
        self._promoted = distinct[:n_promoted]
        logger.info("went on to %.2g of the rows, with %.3g s left", self.fraction, self._entered)
        return True

    def promote(self, plan: Plan) -> None:
        """Give more rows to the leaders of the rung below, and to what failed there."""
        while self._promoted and plan.wants_new:
            plan.begin(self._promoted.pop(0), "the rung below", informed=False)
        for fraction, larger in zip(self._fractions, self._fractions[1:], strict=False):
            for trial in self._history.begun_on(fraction):
                if trial.failed and larger == self.fraction and plan.wants_new:
                    plan.begin(trial.candidate, "a failure on fewer rows", informed=False)

    def ranking(self) -> list[Trial]:
        """Return the trials that have a first score, best first, as judged on this rung."""
        scores = self._levelled()[0][:, self._rules.subsampled_fold % len(self._history.stages)]
        order = np.argsort(-scores, kind="stable")
        return [self._history.trials[index] for index in order if scores[index] > -np.inf]

    def lines(self) -> tuple[Array, Array] | None:
        """Until a candidate is complete, the model knows only the stages that the fullest has."""
        scores, depths = self._levelled()
        if not np.isfinite(scores).any():
            return None
        seen = ~np.isnan(scores)
        return scores[:, seen[seen.sum(axis=1).argmax()]], depths

    def _levelled(self) -> tuple[Array, Array]:
        """Return each trial's stage scores as if on this rung, and how many rungs below it is.

        What the model should not see is NaN: failures on fewer rows, and scores on more.
        """
        scores = self._history.stage_scores.copy()
        fractions = np.array([trial.fraction for trial in self._history.trials])
        failed = np.isneginf(scores).any(axis=1)
        off_ladder = ~np.isin(fractions, self._fractions[: self._rung + 1])
        scores[(failed & (fractions < 1)) | (off_ladder & ~failed)] = np.nan
        depths = np.zeros(len(scores))
        for rung in reversed(range(self._rung)):
            here = fractions == self._fractions[rung]
            depths[here] = self._rung - rung
            scores[here] += self._gain_above(scores[:, 0], fractions, rung)
        return scores, depths

    def _gain_above(self, scores: Array, fractions: Array, rung: int) -> float:
        """Return what the rung's leaders gain from more rows."""
        history, finite = self._history, np.isfinite(scores)
        here = np.flatnonzero(finite & (fractions == self._fractions[rung]))
        above = finite & (fractions > self._fractions[rung])
        gains = []
        for index in here[np.argsort(-scores[here], kind="stable")]:
            again = history.find(history.trials[index].candidate, self._fractions[rung + 1])
            if again and finite[again.index]:
                gains.append(scores[again.index] - scores[index])
        if gains:
            return float(np.median(gains[:3]))
        return scores[above].max() - scores[here].max() if above.any() and len(here) else 0.0
