"""What fits have taken, and so what any other fit would take."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ..._surrogate import CostModel
from ...space._space import Candidate
from ._history import Fit, History, Outcome, Trial
from ._rules import Rules

# A booster that stops early usually gets this far toward the top of its range.
_USUAL_PART = 0.2
_TRUST = 0.25


@dataclass
class _Timing:
    """A candidate's seconds for all its trees. A `rough` one yields to the first measured."""

    point: Array
    fraction: float
    seconds: list[float]
    failed: bool
    rough: bool


class Costs:
    """The model learns the time of one tree, so that it need not learn that two take twice that."""

    def __init__(self, history: History, rules: Rules) -> None:
        self._lengths, self._model = rules.lengths, CostModel(rules.space)
        self._space = rules.space
        # Branches are alike in what their untuned models take, far more than in what a round takes.
        self._usual_lengths = np.array([rules.lengths.of(own) or 1 for own in rules.own])
        self._timings: dict[Hashable, _Timing] = {}
        # By branch and fraction, the least seconds that a fit took before its first tree.
        self._startups: dict[tuple[int, float], float] = {}
        self._powers: list[float] = []
        self._is_stale = False
        for fit in history.recorded:
            self.observe(fit, fit.trial.outcomes[fit.fold])

    @property
    def informed(self) -> bool:
        return bool(self._timings)

    def observe(self, fit: Fit, outcome: Outcome, cold: bool = False) -> None:
        """A `cold` time may include a worker's imports."""
        candidate, seconds = fit.trial.candidate, outcome.seconds
        if outcome.curve and not cold:
            key = candidate.branch, fit.trial.fraction
            self._startups[key] = min(outcome.startup, self._startups.get(key, math.inf))
            seconds -= outcome.startup
        if outcome.curve:
            seconds *= (self._lengths.of(candidate) or 1) / max(outcome.curve.test)
        self.note(candidate, fit.trial.fraction, seconds, failed=bool(outcome.error), rough=cold)

    def note(
        self,
        candidate: Candidate,
        fraction: float,
        seconds: float,
        failed: bool = False,
        rough: bool = False,
    ) -> None:
        earlier = self._timings.get((candidate.key, fraction))
        known = earlier.seconds if earlier and not earlier.rough else []
        timing = _Timing(candidate.point, fraction, [*known, seconds], failed, rough and not known)
        self._timings[candidate.key, fraction], self._is_stale = timing, True

    def foretell(self, candidate: Candidate, fraction: float, seconds: float, power: float) -> None:
        """Note a probe's time, which grows with the rows as their `power`."""
        self._powers.append(power)
        self.note(candidate, 1.0, seconds / fraction**power, rough=True)

    def _learn(self) -> None:
        timings = list(self._timings.values())
        seconds = np.array([median_low(each.seconds) for each in timings])
        # A quick failure says nothing of what a success would cost.
        telling = (seconds >= np.median(seconds)) | [not each.failed for each in timings]
        points, fractions, rough = (
            np.array([getattr(each, name) for each in timings])[telling]
            for name in ("point", "fraction", "rough")
        )
        per_tree = seconds[telling] / self._lengths.spans(points)[0]
        usual = per_tree * self._usual_lengths[self._space.branch_of(points)]
        self._model.fit(points, fractions, usual, rough, float(np.mean(self._powers or 1)))
        self._is_stale = False

    def _per_tree(self, points: Array, fraction: float) -> tuple[Array, Array]:
        with one_thread():
            if self._is_stale:
                self._learn()
            mean, deviation = self._model.predict(points, fraction)
        return mean - np.log(self._usual_lengths[self._space.branch_of(points)]), deviation

    def at_least(self, points: Array, fraction: float) -> tuple[Array, Array]:
        """Return the mean and deviation of the log of the seconds, if cut as short as can be."""
        mean, deviation = self._per_tree(points, fraction)
        own, least = self._lengths.spans(points)
        branches = range(len(self._usual_lengths))
        startups = np.array([self._startups.get((branch, fraction), 0) for branch in branches])
        mean = np.logaddexp(
            mean + np.log(least), np.log(startups + 1e-12)[self._space.branch_of(points)]
        )
        # A fit that can stop between trees does little harm if it was misjudged.
        return mean, np.where(own > 1, _TRUST * deviation, deviation)

    def in_full(self, candidate: Candidate, fraction: float = 1.0) -> float:
        startup = self._startups.get((candidate.branch, fraction), 0)
        if timing := self._timings.get((candidate.key, fraction)):
            return startup + median_low(timing.seconds)
        mean = self._per_tree(candidate.point[None], fraction)[0][0]
        return startup + math.exp(min(mean, 700)) * (self._lengths.of(candidate) or 1)

    def of_next_fit(self, trial: Trial, allowance: float = 0.0) -> float:
        """A trial that has no fit yet can be cut short, to take little more than `allowance`."""
        if trial.outcomes:
            return trial.seconds(max(self._lengths.for_next_fit(trial)) if trial.lengths else None)
        mean, deviation = self.at_least(trial.candidate.point[None], trial.fraction)
        least = math.exp(min(mean[0] + deviation[0] / 2, 700))
        return max(least, min(allowance, self.likely(trial.candidate, trial.fraction)))

    def likely(self, candidate: Candidate, fraction: float = 1.0) -> float:
        return self.in_full(candidate, fraction) * (
            _USUAL_PART if self._lengths.is_open(candidate) else 1
        )
