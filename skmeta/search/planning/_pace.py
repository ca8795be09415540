"""Whether a budget in counts can still be reached in time."""

import numpy as np

from ._ledger import Entry, Fit, Outcome
from ._planner import Planner
from ._timetable import Clock

# One fit is no measure, as a worker's first is often slow, unless it took this share of the time.
_TELLING_SHARE = 1 / 20
_LATEST = 200


def falls_behind(planner: Planner, arrived: dict[Fit, Outcome], clock: Clock) -> bool:
    ledger, rules = planner.ledger, planner.rules
    ended = {fit: fit.entry.outcomes[fit.fold] for fit in ledger.recorded[-_LATEST:]} | arrived
    quickest: dict[Entry, float] = {}
    for fit, outcome in ended.items():
        quickest[fit.entry] = min(outcome.seconds, quickest.get(fit.entry, np.inf))
    seconds = np.mean(list(quickest.values()))
    if len(ended) == 1 and seconds < _TELLING_SHARE * clock.total:
        return False
    n_new = min(rules.n_iter, rules.space.size) - len(ledger.rows)
    unplanned = 0 if planner.closing else min(n_new * rules.fits_per_candidate, planner.fits_left)
    n_fits = unplanned + len(ledger.running) - len(arrived)
    return bool(n_fits * seconds / min(clock.n_workers, rules.width) > max(clock.left(), 0))
