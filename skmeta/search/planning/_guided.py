"""Give the next fits to the candidates, new or unfinished, that the model likes best."""

import math

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc

from ..._checks import Array
from ..._surrogate import ModelSearch, Prospects, ScoreModel
from ._ledger import Entry, Ledger
from ._planner import TOP_ROWS, WHOLE, Planner
from ._rules import Rules

_DESIGN_SIZE = 14  # plus one per parameter
_LEADERS = 8
# With less chance to win a candidate waits, and with more it takes all its folds at once.
_LEAST_CHANCE, _GOOD_CHANCE = 0.02, 0.5
# Left alone, the model grows too sure of the region that it knows.
_DETOUR_SHARE = 0.2


class GuidedPlanner(Planner):
    def __init__(self, ledger: Ledger, rules: Rules, seed: int) -> None:
        super().__init__(ledger, rules, seed)
        self.model = ScoreModel(self.space)
        self._search = ModelSearch(self.space, rules.optimizer, self.rng)
        size = min(_DESIGN_SIZE + self.space.dim, max(4, rules.expected_candidates // 3))
        design = qmc.LatinHypercube(self.space.dim, seed=self.rng).random(size)
        self.opening = [*rules.own, *self.allowed_instead(self.in_each_branch(design))]

    def fill(self) -> None:
        ledger = self.ledger
        while self.opening and self.may_open and self.admits_new:
            self.begin(self.opening.pop(0))
        if self.room <= 0:
            return
        if ledger.best is None:
            self._find_a_result()
        elif self.admits_new or ledger.unfinished().any():
            # A checkpoint may hold screenings, which only a plan by the clock can weigh.
            whole = np.array([[entry.share == 1] for entry in ledger.entries])
            self.model.fit(ledger.points, np.where(whole, ledger.stage_scores, np.nan))
            self.consult_model()
        self.begin_any()

    def _find_a_result(self) -> None:
        for entry in self.ledger.rows:
            if self.room > 0 and not (entry.failed or entry.running):
                self.advance(entry, WHOLE)

    def ranking(self) -> list[Entry]:
        """Return the rows that the model knows and that have not failed, best first."""
        ledger, kept = self.ledger, self.model.kept
        by_merit = kept[np.argsort(-self.model.mean(ledger.points[kept]), kind="stable")]
        entries = (ledger.entries[index] for index in by_merit)
        return [entry for entry in entries if entry.row is not None and not entry.failed]

    def penalty(self, points: Array) -> Array:
        """Return what to take off the logarithm of each new point's gain."""
        return np.zeros(len(points))

    def _worth(self, points: Array) -> Array:
        closed = ~(
            self.open_branches()[self.space.branch_of(points)] & self.constraint.mask(points)
        )
        return self.model.gain(points) - self.penalty(points) - 1e9 * closed

    def consult_model(self, racing: bool = True) -> None:
        ledger, kept = self.ledger, self.model.kept
        lead, variance = self.model.lead(ledger.points[kept])
        leaders = ledger.points[kept[np.argsort(-lead, kind="stable")[:_LEADERS]]]
        if self.closing:
            for entry in self.ranking()[:TOP_ROWS]:
                self.advance(entry, WHOLE)
        waiting = self._waiting(ndtr(lead / np.sqrt(variance))) if racing else {}
        share = _DETOUR_SHARE * self.room / self.rules.folds_per_stage
        for _ in range(int(share + self.rng.random())):
            if self.wants_new and self._could_follow_up():
                self._detour(leaders)
        proposals = leaders[:0]
        if self.wants_new:
            proposals = self._search.find(self._worth, leaders, self.room)
            proposals = proposals[self.within_means(proposals)]
        if waiting or len(proposals):
            self._share_room(waiting, proposals)

    def _waiting(self, chances: Array) -> dict[Entry, float]:
        """Return the rows that could take another stage, with their chances to win."""
        ledger, unfinished = self.ledger, self.ledger.unfinished()
        # Fits too few for a new candidate may as well go to a long shot.
        least = 0 if self.fits_left < ledger.n_splits else _LEAST_CHANCE
        return {
            ledger.entries[index]: chance
            for index, chance in zip(self.model.kept, chances, strict=True)
            if unfinished[index] and chance >= least and not ledger.entries[index].running
        }

    def _could_follow_up(self) -> bool:
        """Whether any candidate will be chosen after the fits planned now are seen."""
        stages_left = min(self.rules.n_iter - len(self.ledger.rows), self.fits_left / 2)
        return stages_left * self.rules.folds_per_stage > self.rules.width

    def _detour(self, leaders: Array) -> None:
        for point in self._search.find(self._worth, leaders, 1, away=True)[:10]:
            if self.begin(self.space.at(point)):
                return

    def _share_room(self, waiting: dict[Entry, float], proposals: Array) -> None:
        """Let unfinished candidates and new ones compete, by expected improvement per fit."""
        ledger, entries = self.ledger, list(waiting)
        options = np.concatenate([ledger.points[[entry.index for entry in entries]], proposals])
        running = ledger.points[sorted({fit.entry.index for fit in ledger.running})]
        # The extra factor of e reflects that only a finished candidate can win.
        bonus = -self.penalty(options)
        bonus[: len(entries)] += [
            1 + math.log(len(ledger.stages) / len(self.missing_stages(e))) for e in entries
        ]
        prospects = Prospects(self.model, options, running)
        # Once no new candidate may begin, workers would idle between single folds.
        good_chance = _GOOD_CHANCE if self.admits_new else _LEAST_CHANCE
        while self.room > 0 and bonus.max() > -np.inf:
            pick = int((prospects.gains() + bonus).argmax())
            bonus[pick] = -np.inf
            if pick < len(entries):
                entry = entries[pick]
                taken = self.advance(entry, WHOLE if waiting[entry] >= good_chance else 1)
            else:
                taken = self.begin(self.space.at(options[pick]))
            if taken:
                prospects.suppose_tried(pick)
