"""Give the next fits to the candidates, new or unfinished, that the model likes best."""

import math

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc

from ..._checks import Array
from ..._surrogate import ModelSearch, Prospects, ScoreModel
from ._ledger import Entry, Ledger
from ._planner import WHOLE, Planner
from ._rules import Rules

_DESIGN_SIZE = 14  # plus one per parameter
_LEADERS = 8
# With less chance to win a candidate waits, and with more it takes all its folds at once.
_LEAST_CHANCE, _GOOD_CHANCE = 0.02, 0.5
# Once no new candidate may begin, workers would idle between single folds.
_CLOSING_CHANCE = 0.1
# Users read the top rows, so this many are finished whatever their chances.
_TOP_ROWS = 3
# Left alone, the model grows too sure of the region that it knows.
_DETOUR_SHARE = 0.2


class GuidedPlanner(Planner):
    def __init__(self, ledger: Ledger, rules: Rules, seed: int) -> None:
        super().__init__(ledger, rules, seed)
        self._model = ScoreModel(self.space)
        self._search = ModelSearch(self.space, rules.optimizer, self.rng)
        size = min(_DESIGN_SIZE + self.space.dim, max(4, rules.expected_candidates // 3))
        design = qmc.LatinHypercube(self.space.dim, seed=self.rng).random(size)
        self._opening = [*rules.own, *map(self.space.at, self.in_each_branch(design))]

    def fill(self) -> None:
        ledger = self.ledger
        while self._opening and self.may_open and self.admits_new:
            self.begin(self._opening.pop(0))
        if self.room <= 0:
            return
        unfinished = ledger.unfinished()
        if ledger.best is None:
            self._find_a_result(unfinished)
        elif self.admits_new or unfinished.any():
            self._consult_model(unfinished)
        self.begin_any()

    def _find_a_result(self, unfinished: Array) -> None:
        for entry in self.ledger.rows:
            if self.room > 0 and unfinished[entry.index] and not entry.running:
                self.advance(entry, WHOLE)

    def _consult_model(self, unfinished: Array) -> None:
        ledger, model = self.ledger, self._model
        model.fit(ledger.points, ledger.stage_scores)
        lead, variance = model.lead(ledger.points[model.kept])
        by_merit = model.kept[np.argsort(-lead, kind="stable")]
        leaders = ledger.points[by_merit[:_LEADERS]]
        chances = dict(zip(model.kept, ndtr(lead / np.sqrt(variance)), strict=True))
        if not self.admits_new:
            for index in by_merit[:_TOP_ROWS]:
                if unfinished[index]:
                    self.advance(ledger.entries[index], WHOLE)
        # Fits too few for a new candidate may as well go to a long shot.
        last_fits = self.fits_left < ledger.n_splits
        waiting = {
            ledger.entries[index]: chance
            for index, chance in chances.items()
            if unfinished[index]
            and self.missing_stages(ledger.entries[index])
            and not ledger.entries[index].running
            and (last_fits or chance >= _LEAST_CHANCE)
        }
        share = _DETOUR_SHARE * self.room / self.rules.folds_per_stage
        for _ in range(int(share + self.rng.random())):
            if self.wants_new and self._could_follow_up():
                self._detour(leaders)
        finds = self._search.find(model.gain, leaders, self.room) if self.wants_new else leaders[:0]
        if waiting or len(finds):
            self._share_room(waiting, finds)

    def _could_follow_up(self) -> bool:
        """Whether any candidate will be chosen after the fits planned now are seen."""
        stages_left = min(self.rules.n_iter - len(self.ledger.rows), self.fits_left / 2)
        return stages_left * self.rules.folds_per_stage > self.rules.width

    def _detour(self, leaders: Array) -> None:
        for point in self._search.find(self._model.gain, leaders, 1, away=True)[:10]:
            if self.begin(self.space.at(point)):
                return

    def _share_room(self, waiting: dict[Entry, float], finds: Array) -> None:
        """Let unfinished candidates and new finds compete, by expected improvement per fit."""
        ledger, entries = self.ledger, list(waiting)
        options = np.concatenate([ledger.points[[entry.index for entry in entries]], finds])
        running = ledger.points[sorted({fit.entry.index for fit in ledger.running})]
        # The extra factor of e reflects that only a finished candidate can win.
        bonus = np.zeros(len(options))
        bonus[: len(entries)] = [
            1 + math.log(len(ledger.stages) / len(self.missing_stages(e))) for e in entries
        ]
        prospects = Prospects(self._model, options, running)
        good_chance = _GOOD_CHANCE if self.admits_new else _CLOSING_CHANCE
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
