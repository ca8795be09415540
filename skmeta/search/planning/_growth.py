"""How far a fit that is built in rounds is to go, and where it is scored."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ._history import Fit, History, Trial, pick_metric
from ._rules import Rules

# In a space of up to this many times the budget, shorter candidates are likely to be asked for.
_DENSE = 4
_PATIENCE = 1.6


class Growth(NamedTuple):
    # Rising lengths to score. With none, it is scored as it ends.
    lengths: Sequence[int] = ()
    # The seconds after which it ends at a length that is scored, and after which it is given up.
    cut_after: float = math.inf
    drop_after: float = math.inf
    # Whether its length is chosen from its curve, and whether it stops once that has levelled off.
    is_open: bool = False
    stops_early: bool = False
    metric: str | None = None
    # The curve has levelled off at this many times its best length.
    patience: float = _PATIENCE
    # The leader's score on this fold. A curve that cannot reach it stops sooner.
    to_beat: float = -math.inf
    # Whether the curve's last score is compared with the real scorer's, however many rows it has.
    checks_score: bool = True
    # Whether each length gets a plain fit, as the learner's curves have failed a check.
    refits_each_length: bool = False


def growth_of(fit: Fit, history: History, rules: Rules, by_clock: bool) -> Growth:
    branch = fit.trial.candidate.branch
    return _extent_of(fit, history, rules, by_clock)._replace(
        checks_score=branch not in history.with_curves,
        refits_each_length=branch in history.distrusted,
    )


def _extent_of(fit: Fit, history: History, rules: Rules, by_clock: bool) -> Growth:
    trial = fit.trial
    if rules.lengths.is_open(trial.candidate):
        return Growth(
            rules.lengths.for_next_fit(trial),
            is_open=True,
            stops_early=not trial.outcomes,
            metric=rules.metric,
            patience=_PATIENCE if rules.tactics.stops_early else math.inf,
            to_beat=_to_beat(fit, history) if rules.tactics.stops_laggards else -math.inf,
        )
    is_dense = rules.space.size <= _DENSE * rules.expected_candidates
    is_shared = is_dense and not rules.ensemble and rules.lengths.is_listed(trial.candidate)
    if not (by_clock or is_shared or trial.lengths):
        return Growth()
    return Growth(rules.lengths.for_next_fit(trial))


def _to_beat(fit: Fit, history: History) -> float:
    """Each learner has a leader of its own, as a weaker one may yet serve in an ensemble."""
    trial, fold = fit

    def merit(rival: Trial) -> tuple[float, float]:
        return rival.score, pick_metric(rival.result(fold).test, history.metric)

    alike = [t for t in history.begun_on(trial.fraction) if t.sound and fold in t.outcomes]
    merits = [merit(rival) for rival in alike if rival.candidate.branch == trial.candidate.branch]
    return max(merits, default=(0, -math.inf))[1]
