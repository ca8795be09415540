"""Give each round's fits to the candidates, new or unfinished, that the model likes best."""

import math

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc

from ..._checks import Array
from ..._surrogate._model_search import ModelSearch
from ..._surrogate._score_model import ScoreModel, log_expected_improvement
from .._settings import Settings
from ._planner import Planner, Round
from ._trials import Trials

_DESIGN_SIZE = 14  # plus one per parameter
_LEADERS = 8
_LEAST_CHANCE = 0.02
# Left alone, the model grows too sure of the region that it knows.
_DETOUR_SHARE = 0.2


class SurrogatePlanner(Planner):
    def __init__(self, trials: Trials, settings: Settings, seed: int) -> None:
        super().__init__(trials, settings, seed)
        self._model = ScoreModel(self.space)
        self._search = ModelSearch(self._model, settings, self.rng)
        size = min(_DESIGN_SIZE + self.space.dim, max(4, settings.expected_candidates // 3))
        design = qmc.LatinHypercube(self.space.dim, seed=self.rng).random(size)
        self._opening = [*settings.own, *map(self.space.at, self.in_each_branch(design))]

    def fill(self, round_: Round) -> None:
        trials = self.trials
        self._opening = [c for c in self._opening if c.key not in trials.by_key]
        self.begin_each(round_, self._opening)
        if round_.full:
            return
        unfinished = trials.unfinished()
        if trials.best is None:
            for index in unfinished.nonzero()[0]:
                round_.advance(trials.all[index])
        elif round_.admits_new or unfinished.any():
            self._consult_model(round_, unfinished)
        self.begin_any(round_)

    def _consult_model(self, round_: Round, unfinished: Array) -> None:
        trials, model = self.trials, self._model
        model.fit(trials.points, trials.stage_scores)
        lead, variance = model.lead(trials.points[model.rows])
        leaders = trials.points[model.rows[np.argsort(-lead, kind="stable")[:_LEADERS]]]
        # Fits too few for a new candidate may as well go to a long shot.
        last_fits = math.isfinite(self.settings.max_fits) and not round_.admits_new
        hopeful = ndtr(lead / np.sqrt(variance)) >= (0 if last_fits else _LEAST_CHANCE)
        waiting = model.rows[unfinished[model.rows] & hopeful]

        for _ in range(int(_DETOUR_SHARE * round_.lanes + self.rng.random())):
            if round_.admits_new and not self.exhausted:
                detours = self._search.find(leaders, away=True)[:10]
                any(round_.begin(self.space.at(point)) for point in detours)
        searching = round_.admits_new and not self.exhausted
        finds = self._search.find(leaders, away=False) if searching else leaders[:0]
        if len(waiting) or len(finds):
            self._share_lanes(round_, waiting, finds)

    def _share_lanes(self, round_: Round, waiting: Array, finds: Array) -> None:
        """Let unfinished trials and new finds compete, by expected improvement per fit."""
        trials, model = self.trials, self._model
        options = np.concatenate([trials.points[waiting], finds])
        missing = np.isnan(trials.stage_scores[waiting]).sum(axis=1)
        # The extra factor of e reflects that only a finished trial can win.
        bonus = np.concatenate([np.log(len(trials.stages) / missing) + 1, np.zeros(len(finds))])
        lead, covariance = model.lead(options)[0], model.covariance(options)
        while not round_.full and bonus.max() > -np.inf:
            variance = np.maximum(covariance.diagonal(), 1e-12)
            pick = int((log_expected_improvement(lead, variance) + bonus).argmax())
            bonus[pick] = -np.inf
            if pick < len(waiting):
                taken = round_.advance(trials.all[waiting[pick]])
            else:
                taken = round_.begin(self.space.at(options[pick]))
            if taken:
                # Suppose that it scores as predicted, so that its neighbours lose their appeal.
                related = covariance[pick]
                covariance = covariance - np.outer(related, related) / (variance[pick] + 1e-9)
                lead = lead - max(lead[pick], 0)
