"""Which rows get further folds, where no model of the score or of the time decides it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..._checks import Array
from ..._surrogate import tame
from ._budget import TOP_ROWS
from ._history import History, Trial, pick_metric
from ._plan import ALL_STAGES, Plan

_PEERS = 10
# With less chance to win, a candidate is dropped.
_LEAST_CHANCE = 0.05


def end_stages(plan: Plan) -> None:
    """A checkpoint, or a fit that was taken back, may leave only some folds of a stage."""
    stages = plan.history.stages
    if len(stages) < plan.history.n_splits:
        for row in plan.history.rows:
            if not (row.complete or row.dropped):
                counts = [len(row.started.intersection(stage)) % len(stage) for stage in stages]
                if any(counts):
                    plan.promote(row, "to end its stage")


def find_a_result(plan: Plan) -> None:
    if plan.history.best is not None:
        return
    for row in plan.history.rows:
        if plan.room > 0 and not (row.failed or row.running):
            plan.promote(row, "as no row is complete", ALL_STAGES)


@dataclass
class FinishTopRows:
    ranking: Callable[[], list[Trial]]

    def __call__(self, plan: Plan) -> None:
        if plan.closing:
            for trial in self.ranking()[:TOP_ROWS] or _at_minus_infinity(plan.history)[:1]:
                plan.promote(trial, "as one of the best rows", ALL_STAGES)


def _at_minus_infinity(history: History) -> list[Trial]:
    """Where no row does better, such a row must still beat those with NaN."""
    return [
        row
        for row in history.rows
        if history.best is None
        and {pick_metric(each.test, history.metric) for each in row.outcomes.values()} == {-np.inf}
    ]


def race_in_pairs(plan: Plan) -> None:
    """Finish the rows that a paired test against the best one does not rule out.

    They take all their folds at once, since the strategy waits for them.
    """
    history = plan.history
    odds = np.ones(len(history.trials))
    if history.best is not None:
        odds = chances(tame(history.stage_scores), history.best.index)
    for index in np.flatnonzero(history.unfinished() & (odds >= _LEAST_CHANCE)):
        trial, chance = history.trials[index], odds[index]
        if plan.room > 0 and trial.started and not trial.running:
            plan.promote(trial, f"as it has a chance of {chance:.0%} to win", ALL_STAGES)


def estimated_scores(history: History) -> Array:
    """Return each trial's mean score, estimated where need be, or minus infinity."""
    scores = np.array([trial.score for trial in history.trials])
    if history.best is None:
        return scores
    estimates = paired_estimates(tame(history.stage_scores), history.best.index)
    seen = ~np.isnan(history.stage_scores).all(axis=1)
    return np.where(history.unfinished() & seen, estimates, scores)


def paired_ranking(history: History) -> list[Trial]:
    scores = estimated_scores(history)
    scored = [row for row in history.rows if scores[row.index] > -np.inf]
    return sorted(scored, key=lambda row: -scores[row.index])


def paired_estimates(scores: Array, best: int) -> Array:
    """Return the best row's mean, plus each row's mean difference from it where both are seen."""
    differences = scores - scores[best]
    seen = ~np.isnan(differences)
    return scores[best].mean() + np.where(seen, differences, 0).sum(axis=1) / np.maximum(
        seen.sum(axis=1), 1
    )


def chances(scores: Array, best: int) -> Array:
    """Return each row's chance to end above the best row, by a test on their differences."""
    differences = scores - scores[best]
    seen, n_stages = (~np.isnan(scores)).sum(axis=1), scores.shape[1]
    margins = paired_estimates(scores, best) - scores[best].mean()
    # Poor candidates vary far more than close rivals do, so only the latter set the scale.
    rivals = [row for row in np.argsort(-margins, kind="stable") if seen[row] > 1 and row != best][
        :_PEERS
    ]
    if not rivals:
        return np.ones(len(scores))
    variance = np.nanvar(differences[rivals], axis=1, ddof=1).mean()
    errors = np.sqrt(variance * (1 / np.maximum(seen, 1) - 1 / n_stages))
    with np.errstate(over="ignore"):
        return ndtr(margins / (errors + 1e-300))
