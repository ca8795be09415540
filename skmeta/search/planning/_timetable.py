"""The time that is left, and which fits it still holds."""

import math

import numpy as np

from ..._checks import Array
from ._budget import Clock
from ._costs import Costs
from ._deadline import Deadline
from ._history import Fit, History, Trial
from ._rules import Rules

# The same candidate takes a little longer on one fold than on another.
_MARGIN = 1.08
# A fit may be this many deviations slower than predicted, and not spoil its rung, or the search.
_CAUTION, _WORST_CASE = 1.5, 2.5
# However late it is, a candidate's further folds keep this much of their trees.
_LEAST_KEPT = 0.6


class Timetable(Clock):
    def __init__(self, history: History, rules: Rules, deadline: Deadline, n_workers: int) -> None:
        self.deadline, self.n_workers, self.costs = deadline, n_workers, Costs(history, rules)
        self._history, self._rules = history, rules
        # For each running fit, its predicted seconds and the time left when it was planned.
        self._booked: dict[Fit, tuple[float, float]] = {}
        self._allowances: dict[Fit, float] = {}
        # The row whose other folds time is kept for.
        self.leader: Trial | None = None
        self.left, self._backlog = deadline.left, 0.0

    def update(self) -> None:
        self.left, running = self.deadline.left, self._history.running
        self._booked = {fit: self._booked[fit] for fit in running if fit in self._booked}
        self._backlog = sum(
            max(seconds - (then - self.left), 0.2 * seconds)
            for seconds, then in self._booked.values()
        )

    def to_finish(self, trial: Trial | None) -> float:
        """Return the seconds that the folds which it has not begun would take."""
        if trial is None:
            return 0.0
        n_missing = self._history.n_splits - len(trial.started)
        return self.duration(n_missing, self.costs.of_next_fit(trial))

    def duration(self, n_fits: int, seconds: float) -> float:
        """Return how long such fits would take, if they had the workers to themselves."""
        return _MARGIN * seconds * math.ceil(n_fits / self.n_workers)

    def longest(self, n_fits: int, kept_back: float = 0.0) -> float:
        """Return how long each of `n_fits` more fits may take, to end `kept_back` s early."""
        left = self.left - kept_back
        by_waves = left / math.ceil(n_fits / self.n_workers)
        return min(by_waves, (left * self.n_workers - self._backlog) / n_fits) / _MARGIN

    def for_a_rival(self) -> float:
        """Return how long a new candidate's fits may take, with the leader still to finish."""
        first, n_splits = self._rules.folds_per_stage, self._history.n_splits
        # What it shows on its first stage must be known before its other folds begin.
        in_turn = self.left / (self.duration(first, 1) + self.duration(n_splits - first, 1))
        return min(
            in_turn, self.longest(n_splits), self.longest(first, self.to_finish(self.leader))
        )

    def allows(self, points: Array, fraction: float, most_seconds: float) -> Array:
        if not self.costs.informed:
            return np.ones(len(points), dtype=bool)
        mean, deviation = self.costs.at_least(points, fraction)
        if fraction < 1:
            n_splits = self._history.n_splits
            limits = [
                (self.costs.at_least(points, 1.0)[0], self.longest(n_splits, self.left / 3)),
                (mean + _CAUTION * deviation, min(most_seconds, self.longest(1))),
            ]
        else:
            # One slow fit holds up the whole search only if there is one worker.
            caution = _WORST_CASE if self.n_workers == 1 else _CAUTION
            spare = self.to_finish(self.leader) - self.deadline.grace
            limits = [
                (mean + deviation / 2, self.for_a_rival()),
                (mean + caution * deviation, self.longest(self._rules.folds_per_stage, spare)),
            ]
        return np.all([needed <= math.log(max(most, 1e-9)) for needed, most in limits], axis=0)

    def holds(self, trial: Trial, n_fits: int) -> bool:
        if not self.costs.informed:
            return True
        # The leader a little late, or a little shorter, is better than a poor result in time.
        if trial.outcomes and (trial is self.leader or self._history.best is None):
            seconds = self.least_seconds if trial is self.leader else self.costs.of_next_fit
            return seconds(trial) <= self.longest(n_fits, -self.deadline.grace)
        return self.costs.of_next_fit(trial) <= self.longest(n_fits)

    @property
    def fair_seconds(self) -> float:
        """The most that a first fit gets, if it can be cut short."""
        rules, tactics = self._rules, self._rules.tactics
        n_learners = len({candidate.branch for candidate in rules.learned})
        rivals = self.duration(1, 1) * (1 + max(tactics.least_rivals, n_learners))
        return self.deadline.total / (rivals + self.duration(rules.n_splits - 1, 1))

    def book(self, fit: Fit, most_seconds: float) -> None:
        trial, allowance = fit.trial, math.inf
        if not trial.outcomes and most_seconds < math.inf:
            allowance = self._allowances[fit] = min(most_seconds, self.fair_seconds)
        seconds = self.costs.of_next_fit(trial, allowance) if self.costs.informed else 0.0
        self._booked[fit] = seconds, self.left
        self._backlog += seconds

    def least_seconds(self, trial: Trial) -> float:
        """Return what its next fit takes if it is cut as short as it may be."""
        if not trial.outcomes:
            return math.exp(self.costs.at_least(trial.candidate.point[None], 1.0)[0][0])
        return self.costs.of_next_fit(trial) * (_LEAST_KEPT if len(trial.lengths) > 1 else 1)

    def allowance(self, fit: Fit) -> tuple[float, float]:
        """Return the seconds after which a fit that starts now is cut short, and is given up."""
        trial, deadline = fit.trial, self.deadline
        n_left = self._history.n_splits - len(trial.outcomes) if trial.fraction == 1 else 1
        most = (deadline.cut_off - deadline.now()) / math.ceil(n_left / self.n_workers)
        if trial.outcomes:
            return max(most, self.least_seconds(trial)), most
        finishable = deadline.left / self.duration(n_left, 1)
        allowance = min(self._allowances.pop(fit, math.inf), finishable)
        # Beyond this, it would eat the time that is kept for the leader.
        spare = deadline.cut_off - deadline.now() - self.to_finish(self.leader)
        return allowance, min(most, spare) if self.n_workers == 1 else most
