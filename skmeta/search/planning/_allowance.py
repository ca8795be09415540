"""When a fit that can stop between trees is cut short, and when it is given up."""

import math

from ._clock import Clock
from ._growth import Growth
from ._history import Fit, Trial
from ._offer import Offer

# All folds of a trial are scored at one length. So a further fold must reach this fraction of the
# trial's length, or it would spoil the folds that the trial has.
_LEAST_KEPT = 0.6


def with_time_limits(
    growth: Growth, fit: Fit, offer: Offer, siblings: list[Growth], clock: Clock, has_result: bool
) -> Growth:
    """Limit a fit that starts now. `siblings` are its trial's other fits that are under way."""
    trial = fit.trial
    if trial.row is None:
        # A pilot fit that cannot be scored at fewer trees is abandoned after `most` seconds. Its
        # first trees still give an estimate of its time.
        most = offer.most_seconds
        return growth._replace(cut_after=most, drop_after=math.inf if growth.lengths else most)
    to_cut_off = clock.deadline.cut_off - clock.deadline.now()
    share = to_cut_off / clock.duration(len(trial.started) - len(trial.outcomes))
    drop_after = to_cut_off if has_result else math.inf
    if not trial.outcomes:
        return growth._replace(cut_after=min(offer.most_seconds, share), drop_after=drop_after)
    lengths = growth.lengths
    if has_result and lengths:
        begun_at = [each.lengths[0] for each in siblings if each.lengths]
        least = min(begun_at, default=_LEAST_KEPT * _converged_at(trial))
        lengths = [length for length in lengths if length >= least]
    return growth._replace(lengths=lengths, cut_after=share, drop_after=drop_after)


def _converged_at(trial: Trial) -> int:
    """A model that has stopped by itself has the same score at every further length."""
    curve = next((each.curve.test for each in trial.outcomes.values() if each.curve), {})
    return min((n for n in curve if curve[n] == curve.get(trial.length or 0)), default=0)
