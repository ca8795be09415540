"""Search the cross-validated score itself, as the papers would."""

import numpy as np
from sklearn.base import clone

from ..._checks import Array
from ..._surrogate._score_model import tame
from ...space._space import Candidate
from .._settings import Settings
from ._paired import chances, paired_estimates
from ._planner import Planner, Round
from ._trials import Trials

_LEAST_CHANCE = 0.05
# Batches in a row with no new candidate, after which the optimizer counts as stuck.
_MAX_STALE_BATCHES = 20


class DirectPlanner(Planner):
    def __init__(self, trials: Trials, settings: Settings, seed: int) -> None:
        super().__init__(trials, settings, seed)
        n_branches = len(self.space.branches)
        points = self.in_each_branch(
            self.rng.random((n_branches * (n_branches > 1), self.space.dim))
        )
        self._spread = [self.space.at(point) for point in points]
        self._optimizer = clone(settings.optimizer)
        self._batch: list[Candidate] = []

    def _start(self, candidates: list[Candidate]) -> None:
        # Centred on the origin, which several algorithms favour; that beats favouring a corner.
        self._optimizer.start(
            [(-0.5, 0.5)] * self.space.dim,
            max_evals=self.settings.expected_candidates,
            x0=np.reshape([c.point for c in candidates], (-1, self.space.dim)) - 0.5,
            random_state=self.rng,
        )
        self._ask()

    def _ask(self) -> None:
        self._batch = [self.space.at(point + 0.5) for point in self._optimizer.ask()]

    def fill(self, round_: Round) -> None:
        trials = self.trials
        hopeful = trials.unfinished()
        if trials.best is not None:
            hopeful &= chances(tame(trials.stage_scores), trials.best.index) >= _LEAST_CHANCE
        for index in hopeful.nonzero()[0]:
            round_.advance(trials.all[index])
        self.begin_each(round_, self._spread)
        if not self._batch:
            if any(candidate.key in round_.work for candidate in self.settings.initial):
                return
            # Only the best of the user's candidates joins the population, or they could fill it.
            self._start([trials.best.candidate, *self._spread] if trials.best else self._spread)
        for _ in range(_MAX_STALE_BATCHES):
            if not self.begin_each(round_, self._batch) or self.exhausted:
                return
            if any(candidate.key in round_.work for candidate in self._batch):
                return
            self._optimizer.tell(
                -self._estimates()[[trials.by_key[c.key].index for c in self._batch]]
            )
            self._ask()
        self._start([])
        self.begin_any(round_)

    def _estimates(self) -> Array:
        trials = self.trials
        scores = np.array([trial.score for trial in trials.all])
        if trials.best is None:
            return scores
        return np.where(
            trials.unfinished(),
            paired_estimates(tame(trials.stage_scores), trials.best.index),
            scores,
        )
