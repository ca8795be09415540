"""Whether a budget in counts can still be reached in time."""

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ..._surrogate import CostModel
from ._ledger import Entry, Fit, Outcome
from ._planner import Planner
from ._timetable import Clock

# One fit is no measure, as a worker's first is often slow, unless it took this share of the time.
_TELLING_SHARE = 1 / 20
# If the fits so far suggest that less than this share is needed, no closer look is taken.
_AMPLE_SHARE = 1 / 30
_LATEST = 200


def falls_behind(planner: Planner, arrived: dict[Fit, Outcome], clock: Clock) -> bool:
    ledger, rules, left = planner.ledger, planner.rules, max(clock.left(), 0)
    ended = {fit: fit.entry.outcomes[fit.fold] for fit in ledger.recorded[-_LATEST:]} | arrived
    quickest: dict[Entry, float] = {}
    for fit, outcome in ended.items():
        quickest[fit.entry] = min(outcome.seconds, quickest.get(fit.entry, np.inf))
    usual = float(np.mean(list(quickest.values())))
    if len(ended) == 1 and usual < _TELLING_SHARE * clock.total:
        return False
    n_new = min(rules.n_iter, rules.space.size) - len(ledger.rows)
    unplanned = 0 if planner.closing else min(n_new * rules.fits_per_candidate, planner.fits_left)
    planned = [fit.entry for fit in ledger.running if fit not in arrived]
    n_workers = min(clock.n_workers, rules.width)
    seconds = np.full(len(planned), usual)
    if planned and (unplanned + len(planned)) * usual > _AMPLE_SHARE * left * n_workers:
        seconds = _predict(planner, quickest, planned)
    needed = (seconds.sum() + unplanned * usual) / n_workers
    return bool(max(needed, seconds.max(initial=0)) > left)


def _predict(planner: Planner, known: dict[Entry, float], entries: list[Entry]) -> Array:
    points, model = planner.ledger.points, CostModel(planner.space)
    with one_thread():
        model.fit(
            points[[entry.index for entry in known]],
            np.array([entry.share for entry in known]),
            np.array(list(known.values())),
            np.zeros(len(known), dtype=bool),
        )
        return np.exp(model.predict(points[[entry.index for entry in entries]], 1.0)[0])
