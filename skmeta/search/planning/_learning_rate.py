"""Raise a booster's learning rate, where the time holds too few of its trees.

How far a booster gets is about its rate times its number of trees: its *distance*.
"""

from ...space._space import Candidate
from ._history import Trial
from ._rung import RungView

# Above this rate, boosters lose more accuracy than the saved trees are worth.
_FASTEST = 0.3
# Until a curve tells, this distance is wanted. The learned settings went up to that far.
_USUAL_DISTANCE = 15.0
# A booster that the clock cut short would have gone on for about this many times its distance.
_STILL_GAINING = 1.5


def with_rate_for(
    n_rounds: float, candidate: Candidate, below: Trial | None, view: RungView
) -> Candidate:
    """Return the candidate at a rate that takes it as far in `n_rounds` as the best so far went.

    `below` is its own trial on fewer rows, which stands in until this rung has a best.
    """
    lengths, settings = view.config.lengths, view.config.settings
    rate = lengths.rate_of(candidate)
    if not (rate and settings.raises_learning_rate):
        return candidate
    boosters = [
        trial
        for trial in view.trials
        if trial.candidate.branch == candidate.branch
        and trial.has_valid_score
        and lengths.rate_of(trial.candidate)
    ]
    distance = _USUAL_DISTANCE
    if best := max(boosters, key=lambda trial: trial.mean_score, default=below):
        distance = (lengths.rate_of(best.candidate) or 0) * (best.length or 0)
        distance *= _STILL_GAINING if best.was_cut_short else 1
    needed = min(distance / min(max(n_rounds, 1), lengths.of(candidate) or 1), _FASTEST)
    faster = lengths.at_rate(candidate, needed) if needed > rate else candidate
    return faster if view.config.constraint.allows(faster) else candidate
