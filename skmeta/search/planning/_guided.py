"""Give the next fits to the candidates, new or unfinished, that the model likes best."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ..._checks import Array
from ..._surrogate import ModelSearch, Prospects, ScoreModel
from ._history import History, Trial
from ._plan import ALL_STAGES, Plan
from ._rules import Rules

_LEADERS = 8
# Points this near differ only by rounding.
_SAME_POINT = 1e-9
# With less chance to win a candidate waits, and with more it takes all its folds at once.
_LEAST_CHANCE, _GOOD_CHANCE = 0.02, 0.5


class Surrogate:
    """The model of the score, fitted anew in each round that has a use for it.

    `lines` gives each trial's stage scores and their depths, or None if there are too few.
    """

    def __init__(
        self, history: History, model: ScoreModel, lines: Callable[[], tuple[Array, Array] | None]
    ) -> None:
        self.model, self._history, self._lines = model, history, lines
        self.is_current = False

    def refresh(self, plan: Plan) -> None:
        has_a_use = plan.room > 0 and not (plan.closing and not self._history.unfinished().any())
        lines = self._lines() if has_a_use else None
        self.is_current = lines is not None
        if lines is not None:
            self.model.fit(self._history.points, *lines)

    def ranking(self) -> list[Trial]:
        """Return the rows that the model knows and that have not failed, best first."""
        if not self.is_current:
            return []
        history, kept = self._history, self.model.kept
        by_merit = kept[np.argsort(-self.model.mean(history.points[kept]), kind="stable")]
        trials = (history.trials[index] for index in by_merit)
        return [trial for trial in trials if trial.row is not None and not trial.failed]


def whole_fold_lines(history: History) -> tuple[Array, Array] | None:
    """A checkpoint may hold screenings, which only a plan by the clock can weigh."""
    if history.best is None:
        return None
    whole = np.array([[trial.fraction == 1] for trial in history.trials])
    return np.where(whole, history.stage_scores, np.nan), np.zeros(len(whole))


class Guided:
    """The strategy proposes on the surrogate, and its proposals compete with unfinished rows."""

    def __init__(self, surrogate: Surrogate, rules: Rules, rng: Generator) -> None:
        self._rng = rng
        apart = rules.tactics.least_distance * min(rules.space.n_active, 8)
        self._least_distance = apart + _SAME_POINT
        self._surrogate, self._model = surrogate, surrogate.model
        self._search = ModelSearch(rules.space, rules.optimizer, rng)

    def __call__(self, plan: Plan) -> None:
        if not self._surrogate.is_current:
            return
        points, rules = plan.history.points[self._model.kept], plan.rules
        lead, variance = self._model.lead(points)
        leaders = points[np.argsort(-lead, kind="stable")[:_LEADERS]]
        waiting = self._waiting(plan, ndtr(lead / np.sqrt(variance))) if plan.fidelity.races else {}
        begun = [trial.index for trial in plan.history.begun_on(plan.fidelity.fraction)]
        tried = (
            rules.space.features(plan.history.points[begun])
            if begun
            else -np.ones((1, len(rules.space.groups)))
        )

        def gain(points: Array) -> Array:
            is_apart = cdist(rules.space.features(points), tried).min(axis=1) > self._least_distance
            return np.where(plan.allowed(points) & is_apart, self._model.gain(points), -np.inf)

        find = partial(self._search.find, gain, leaders)
        n_detours = rules.tactics.detour_fraction * plan.room / rules.folds_per_stage
        for _ in range(int(n_detours + self._rng.random()) if n_detours else 0):
            if plan.wants_new and _could_follow_up(plan):
                detours = map(rules.space.at, find(1, away=True)[:10])
                any(plan.begin(candidate, "a detour") for candidate in detours)
        proposals = find(plan.room) if plan.wants_new else leaders[:0]
        if waiting or len(proposals):
            self._divide_room(plan, waiting, proposals)

    def _waiting(self, plan: Plan, chances: Array) -> dict[Trial, float]:
        """Return the rows that could take another stage, with their chances to win."""
        history, unfinished = plan.history, plan.history.unfinished()
        # Fits too few for a new candidate may as well go to a long shot.
        least = 0 if plan.counts.fits_left < history.n_splits else _LEAST_CHANCE
        return {
            history.trials[index]: chance
            for index, chance in zip(self._model.kept, chances, strict=True)
            if unfinished[index] and chance >= least and not history.trials[index].running
        }

    def _divide_room(self, plan: Plan, waiting: dict[Trial, float], proposals: Array) -> None:
        """Let unfinished candidates and new ones compete, by expected improvement per fit."""
        history, trials = plan.history, list(waiting)
        options = np.concatenate([history.points[[trial.index for trial in trials]], proposals])
        running = history.points[sorted({fit.trial.index for fit in history.running})]
        # The extra factor of e reflects that only a finished candidate can win.
        bonus = np.zeros(len(options))
        bonus[: len(trials)] = [
            1 + math.log(len(history.stages) / len(plan.missing_stages(t))) for t in trials
        ]
        prospects = Prospects(self._model, options, running)
        # Once no new candidate may begin, workers would idle between single folds.
        good_chance = _LEAST_CHANCE if plan.counts.why_closed() else _GOOD_CHANCE
        while plan.room > 0 and bonus.max() > -np.inf:
            pick = int((prospects.gains() + bonus).argmax())
            bonus[pick] = -np.inf
            if pick < len(trials):
                chance = waiting[trials[pick]]
                why = f"as it has a chance of {chance:.0%} to win"
                taken = plan.promote(trials[pick], why, ALL_STAGES if chance >= good_chance else 1)
            else:
                taken = plan.begin(plan.rules.space.at(options[pick]), "the surrogate")
            if taken:
                prospects.suppose_tried(pick)


def _could_follow_up(plan: Plan) -> bool:
    """Whether any candidate will be chosen after the fits planned now are seen."""
    rules = plan.rules
    stages_left = min(rules.n_iter - len(plan.history.rows), plan.counts.fits_left / 2)
    return stages_left * rules.folds_per_stage > rules.width
