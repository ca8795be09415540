"""Whether a budget in counts can still be reached in time."""

import math

import numpy as np

from ._clock import Clock
from ._config import SearchConfig
from ._history import WHOLE, Fit, HistoryView, Trial
from ._outcomes import Outcome

# A worker's first fit is often slow, so one time is no measure unless it is this much of the time.
_TRUSTED_ALONE = 1 / 20
# If the fits so far suggest that less of the time than this is needed, the cost model is not asked.
_AMPLE = 1 / 30
# The pace is judged by this many fits, which bounds the cost of judging it.
_LATEST = 200


def falls_behind(
    history: HistoryView,
    config: SearchConfig,
    clock: Clock,
    arrived: dict[Fit, Outcome],
    is_closed: bool,
) -> bool:
    """`arrived` has the fits that have ended and are not recorded yet."""
    left = max(clock.deadline.left, 0)
    if not clock.costs.has_timings:
        return False

    def predicted(trial: Trial | None) -> float:
        candidate = trial.candidate if trial else config.defaults[0]
        return clock.costs.timing(candidate, WHOLE).seconds(config.lengths.likely(candidate))

    latest = [fit for fit in history.recorded[-_LATEST:] if fit.trial.size.is_whole]
    ended = {fit: fit.trial.outcomes[fit.fold] for fit in latest} | arrived
    quickest: dict[Trial, float] = {}
    mean_share = sum(config.fold_shares) / config.n_splits
    for fit, outcome in ended.items():
        on_mean_fold = outcome.seconds * mean_share / config.fold_shares[fit.fold]
        quickest[fit.trial] = min(on_mean_fold, quickest.get(fit.trial, math.inf))
    usual = float(np.mean(list(quickest.values()))) if ended else predicted(None)
    if len(ended) <= 1 and usual < _TRUSTED_ALONE * clock.deadline.total:
        return False
    n_new = min(config.n_iter, config.space.size) - len(history.candidates)
    fits_left = config.max_fits - history.n_started
    n_unplanned = 0 if is_closed else min(n_new * config.fits_per_candidate, fits_left)
    planned = [fit.trial for fit in history.running if fit not in arrived]
    n_workers = min(clock.n_workers(), config.width)
    seconds = [usual] * len(planned)
    if (n_unplanned + len(planned)) * usual > _AMPLE * left * n_workers:
        seconds = [quickest.get(trial) or predicted(trial) for trial in planned]
    return max([(sum(seconds) + n_unplanned * usual) / n_workers, *seconds]) > left
