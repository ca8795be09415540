"""Whether a budget in counts can still be reached in time."""

import math

import numpy as np

from ._history import Fit, History, Outcome, Trial
from ._rules import Rules
from ._timetable import Timetable

# One time is no measure, as a worker's first fit is often slow, unless it is this much of the time.
_TELLING = 1 / 20
# If the fits so far suggest that less of the time than this is needed, no closer look is taken.
_AMPLE = 1 / 30
_LATEST = 200


def falls_behind(
    history: History, rules: Rules, timetable: Timetable, arrived: dict[Fit, Outcome], closed: bool
) -> bool:
    costs, left = timetable.costs, max(timetable.deadline.left, 0)
    if not costs.informed:
        return False
    ended = {fit: fit.trial.outcomes[fit.fold] for fit in history.recorded[-_LATEST:]} | arrived
    quickest: dict[Trial, float] = {}
    for fit, outcome in ended.items():
        quickest[fit.trial] = min(outcome.seconds, quickest.get(fit.trial, math.inf))
    usual = float(np.mean(list(quickest.values()))) if ended else costs.likely(rules.own[0])
    if len(ended) <= 1 and usual < _TELLING * timetable.deadline.total:
        return False
    n_new = min(rules.n_iter, rules.space.size) - len(history.rows)
    fits_left = rules.max_fits - history.n_started
    unplanned = 0 if closed else min(n_new * rules.fits_per_candidate, fits_left)
    planned = [fit.trial for fit in history.running if fit not in arrived]
    n_workers = min(timetable.n_workers, rules.width)
    seconds = [usual] * len(planned)
    if (unplanned + len(planned)) * usual > _AMPLE * left * n_workers:
        seconds = [quickest.get(trial) or costs.likely(trial.candidate) for trial in planned]
    return max([(sum(seconds) + unplanned * usual) / n_workers, *seconds]) > left
