"""Search a model of the score, and fit only the most promising finds."""

import math

import numpy as np
from scipy.special import ndtr, logsumexp
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from sklearn.base import clone

from .._checks import Array
from ._dev import OPT
from ._planner import Planner, Round
from ._racing import chances, tame
from ._score_model import ScoreModel, log_expected_improvement
from ._settings import Settings
from ._trials import Trials

_POPULATION = 32
_MODEL_EVALS = 200
_SCREENED = 150
_FINALISTS = 48
_LEAST_CHANCE = 0.02


class SurrogatePlanner(Planner):
    def __init__(self, trials: Trials, settings: Settings, seed: int) -> None:
        super().__init__(trials, settings, seed)
        self._model = ScoreModel(self.space)
        self._optimizer = clone(settings.optimizer)
        if self._optimizer.get_params().get("population_size", 0) is None:
            self._optimizer.set_params(population_size=_POPULATION)
        size = min(OPT.get("init", 8) + self.space.dim, max(4, settings.expected_candidates // 3))
        size = max(size, len(self.space.branches) - len(settings.own))
        design = qmc.LatinHypercube(self.space.dim, seed=self.rng).random(size)
        self._opening = [*settings.own * OPT.get("own", 1), *map(self.space.at, self.in_each_branch(design))]

    def fill(self, round_: Round) -> None:
        trials = self.trials
        self._opening = [c for c in self._opening if c.key not in trials.by_key]
        self.begin_each(round_, self._opening)
        if round_.full:
            return
        failed = np.isneginf(trials.stage_scores).any(axis=1)
        unfinished = np.isnan(trials.stage_scores).any(axis=1) & ~failed
        if trials.best is None:
            for index in unfinished.nonzero()[0]:
                round_.advance(trials.all[index])
        elif round_.admits_new or unfinished.any():
            self._choose(round_, unfinished)
        self.begin_any(round_)

    def _choose(self, round_: Round, unfinished: Array) -> None:
        """Let new finds and unfinished trials compete for the round, by expected improvement."""
        trials, model = self.trials, self._model
        points = np.array([trial.candidate.point for trial in trials.all])
        model.fit(points, trials.stage_scores)
        lead, variance = model.lead(points[model.rows])
        self._leaders = points[model.rows[np.argsort(-lead, kind="stable")[:8]]]
        chance = ndtr(lead / np.sqrt(variance))
        if OPT.get("paired"):
            chance = chances(tame(trials.stage_scores), trials.best.index)[model.rows]
            for row in model.rows[unfinished[model.rows] & (chance > OPT["paired"])]:
                round_.advance(trials.all[row])
        least = 0 if math.isfinite(self.settings.max_fits) and not round_.admits_new else _LEAST_CHANCE
        waiting = model.rows[unfinished[model.rows] & (chance >= least)]
        if OPT.get("paired") and round_.admits_new:
            waiting = waiting[:0]
        for _ in range(int(OPT.get("explore", 0) * round_.lanes / 4 + self.rng.random())):
            if round_.admits_new and not self.exhausted:
                any(round_.begin(self.space.at(p)) for p in self._search_model(True)[:10])
        finds = self._search_model() if round_.admits_new and not self.exhausted else points[:0]
        options = np.concatenate([points[waiting], finds])
        if len(options) == 0:
            return
        # An unfinished trial needs fewer fits than a new one to pay off.
        n_stages = len(trials.stages)
        missing = np.isnan(trials.stage_scores[waiting]).sum(axis=1)
        bonus = np.concatenate([OPT.get("gamma", 1.0) * np.log(n_stages / missing) + OPT.get("bonus", 0.5), np.zeros(len(finds))])
        lead, _ = model.lead(options)
        covariance = model.covariance(options)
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
                covariance = covariance - np.outer(covariance[pick], covariance[pick]) / (variance[pick] + 1e-9)
                lead = lead - max(lead[pick], 0) * OPT.get("lie", 1)

    def _search_model(self, away=False) -> Array:
        """Return the strategy's best distinct finds, snapped."""
        found, gains = [], []
        lower, upper = np.zeros(self.space.dim), np.ones(self.space.dim)
        if self.rng.random() < OPT.get("trust", 0):
            lower, upper = np.maximum(self._leaders[0] - 0.15, 0), np.minimum(self._leaders[0] + 0.15, 1)

        if away:
            best = self._leaders[0]
            columns = self.space._active[self.space.branch_of(best)].nonzero()[0]
            for column in self.rng.permutation(columns)[: OPT.get("cols", 2)]:
                places = self.space.axes[column].snap(self.rng.random(20))
                place = places[(np.abs(places - best[column]) > 0.2).argmax()]
                reach = 0.12 if self.space.axes[column].ordered else 0
                lower[column], upper[column] = max(place - reach, 0), min(place + reach, 1)

        def loss(points: Array) -> Array:
            found.append(self.space.snap(points))
            gains.append(log_expected_improvement(*self._model.lead(found[-1])))
            if OPT.get("density"):
                gains[-1] += logsumexp(-cdist(found[-1], self._leaders, "sqeuclidean") / (2 * 0.25**2), axis=1)
            return -gains[-1]

        screened = np.clip(self._screening_points(), lower, upper)
        starts = screened[loss(screened).argsort(kind="stable")[:_POPULATION]]
        # With the origin at the best point, an algorithm's pull toward the origin does good.
        origin, optimizer = self._leaders[0], self._optimizer
        bounds = np.column_stack([lower - origin, upper - origin])
        optimizer.start(bounds, max_evals=_MODEL_EVALS, x0=starts - origin, random_state=self.rng)
        while optimizer.n_evals_ < _MODEL_EVALS:
            optimizer.tell(loss(np.clip(optimizer.ask() + origin, 0, 1)))
        points, first = np.unique(np.concatenate(found), axis=0, return_index=True)
        order = np.argsort(-np.concatenate(gains)[first], kind="stable")
        # The very best are near copies of each other, so take lesser ones as well.
        ranks = np.unique(np.geomspace(1, len(order), 2 * _FINALISTS + 4 * self.settings.batch_size).astype(int)) - 1
        return points[order[ranks]]

    def _screening_points(self) -> Array:
        """Draw points anywhere, and near the best trials at many distances."""
        rng, shape = self.rng, (_SCREENED + 2 * self.settings.batch_size, self.space.dim)
        parents = self._leaders[(rng.random(shape[0]) ** 2 * len(self._leaders)).astype(int)]
        steps = np.exp(rng.uniform(math.log(0.02), math.log(0.5), (shape[0], 1)))
        moving = rng.random(shape) < rng.uniform(0.2, 1.2, (shape[0], 1))
        near = np.clip(parents + moving * steps * rng.standard_normal(shape), 0, 1)
        return np.concatenate([near, rng.random((shape[0] // 2, shape[1]))])
