"""What fits have taken, and so what any other fit would take.

In each branch, the first candidate to be timed is the *baseline*. The pilot times it at several
sizes, which tells how time grows with the rows. A model learns how other candidates differ from it.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..._blas import one_thread
from ..._checks import Array
from ..._surrogate import CostModel
from ...space._space import Candidate
from ._config import SearchConfig
from ._history import Fit, Size
from ._outcomes import Outcome
from ._timing import HIDDEN_IN_PREPROCESSING, Timing, at_rows

# A failure that takes more seconds than this did more than check its arguments.
_SLOW_FAILURE = 0.05


@dataclass(eq=False)
class _Measured:
    candidate: Candidate
    by_size: dict[Size, list[Timing]] = field(default_factory=dict)
    has_worked: bool = False

    def at(self, size: Size) -> Timing:
        """Return the lower median, since a worker's first fit is often slow."""
        timings = sorted(self.by_size[size], key=lambda timing: timing.per_round)
        return timings[(len(timings) - 1) // 2]


class Costs:
    def __init__(self, config: SearchConfig) -> None:
        self._config, self._model = config, CostModel(config.space)
        # Keyed by family: a round's time depends on neither the learning rate nor their number.
        self._measured: dict[Hashable, _Measured] = {}
        self._baselines: dict[int, _Measured] = {}
        self._baseline_cache: dict[tuple[int, Size], Timing] = {}
        self._is_stale = False

    @property
    def has_timings(self) -> bool:
        """Until a fit has been timed, no time can be predicted."""
        return bool(self._baselines)

    def is_measured(self, candidate: Candidate) -> bool:
        return self._config.lengths.family(candidate) in self._measured

    def timed_sizes(self, branch: int) -> list[Size]:
        """Return the rising sizes at which this branch's baseline was timed."""
        return sorted(self._baselines[branch].by_size) if branch in self._baselines else []

    def observe(self, fit: Fit, outcome: Outcome) -> None:
        candidate, config = fit.trial.candidate, self._config
        key = config.lengths.family(candidate)
        measured = self._measured.setdefault(key, _Measured(candidate))
        if outcome.error and measured.has_worked:
            return
        if not (outcome.error or measured.has_worked):
            # It may have failed on fewer rows, which says nothing of what a success costs.
            measured.by_size, measured.has_worked = {}, True
        own_length = config.lengths.of(candidate) or 1
        timing = Timing.of(outcome, max(outcome.curve.test) if outcome.curve else own_length)
        size = self._in_rows(fit.trial.size)
        n_train = round(config.fold_shares[fit.fold] * config.fold_rows.train)
        measured.by_size.setdefault(size._replace(train=min(size.train, n_train)), []).append(
            timing
        )
        self._is_stale = True
        baseline = self._baselines.get(candidate.branch)
        if baseline is None or baseline is measured or not baseline.has_worked:
            self._baseline_cache.clear()
            # Until a fit has worked, a slow failure, as in scoring, is the best guess.
            if measured.has_worked or outcome.seconds > _SLOW_FAILURE:
                self._baselines[candidate.branch] = measured
            elif baseline is measured:
                del self._baselines[candidate.branch]

    def timing(self, candidate: Candidate, size: Size) -> Timing:
        """Return the parts of a fit's time, as measured or else as predicted."""
        baseline = self._baseline(candidate.branch, size)
        if (measured := self._measured.get(self._config.lengths.family(candidate))) is None:
            factor = math.exp(self._log_factors(candidate.point[None])[0][0])
            return baseline._replace(
                per_round=factor * baseline.per_round, scoring=factor * baseline.scoring
            )
        size = self._in_rows(size)
        nearest = min(measured.by_size, key=lambda each: abs(math.log(each.train / size.train)))
        own, before = measured.at(nearest), self._baseline(candidate.branch, nearest)
        # Adjust the nearest measurement to this size. Preprocessing and startup hardly depend on
        # the candidate, so add the baseline's increase. Scale the other parts by its ratio.
        return Timing(
            max(own.preprocessing + baseline.preprocessing - before.preprocessing, 0),
            max(own.startup + baseline.startup - before.startup, 0),
            own.per_round * baseline.per_round / before.per_round,
            own.scoring * baseline.scoring / before.scoring,
        )

    def of_refit(self, candidate: Candidate, n_rounds: int, n_rows: float) -> float:
        """Return the seconds of a fit with no scoring. It may have more rows than any fold."""
        timing = self.timing(candidate, Size(n_rows, 1))
        seconds = timing.seconds(n_rounds)
        return seconds * max(n_rows / self._config.fold_rows.train, 1)

    def at_points(self, points: Array, size: Size, n_rounds: Array) -> tuple[Array, Array]:
        """Return the seconds of new candidates, and the deviation of their logarithm.

        The steps that all candidates share are left out.
        """
        branches = self._config.space.branch_of(points)
        baselines = [self._baseline(branch, size) for branch in range(len(self._config.defaults))]
        _, startup, per_round, scoring = np.array(baselines)[branches].T
        log_factors, deviations = self._log_factors(points)
        return startup + np.exp(log_factors) * (per_round * n_rounds + scoring), deviations

    def _in_rows(self, size: Size) -> Size:
        return Size(*map(min, size, self._config.fold_rows))

    def _baseline(self, branch: int, size: Size) -> Timing:
        if (branch, size) not in self._baseline_cache:
            self._baseline_cache[branch, size] = self._baseline_at(branch, self._in_rows(size))
        return self._baseline_cache[branch, size]

    def _baseline_at(self, branch: int, size: Size) -> Timing:
        if branch not in self._baselines:  # it is taken to cost what the first timed branch does
            other, lengths = next(iter(self._baselines.values())).candidate, self._config.lengths
            timing = self._baseline(other.branch, size)
            ratio = lengths.fair(other) / lengths.fair(self._config.defaults[branch])
            return timing._replace(per_round=ratio * timing.per_round)
        measured = self._baselines[branch]
        sizes: list[Size] = []
        for each in sorted(measured.by_size, reverse=True):
            # Sizes within a doubling of each other differ mostly by noise.
            if not sizes or 2 * each.train <= sizes[0].train:
                sizes.insert(0, each)
        n_train, n_test = np.array(sizes).T
        parts = np.array([measured.at(each) for each in sizes]).T
        preprocessing = at_rows(size.train, n_train, parts[0], HIDDEN_IN_PREPROCESSING)
        # Binning is linear in the rows, and its short times are noisy.
        startup = at_rows(size.train, n_train, parts[1], steepest=1)
        has_rounds = branch in self._config.lengths.by_branch
        per_round = at_rows(size.train, n_train, parts[2], can_stop=has_rounds)
        # Scoring a row takes longer after more training rows only for some learners, such as SVMs.
        per_test_row = parts[-1] / n_test
        is_known = len(sizes) > 1 and size.train > n_train[0]
        per_row = at_rows(size.train, n_train, per_test_row) if is_known else per_test_row.min()
        return Timing(preprocessing, startup, per_round, size.test * per_row)

    def _log_factors(self, points: Array) -> tuple[Array, Array]:
        """Return the mean and deviation of the log of a candidate's time over its baseline's."""
        with one_thread():
            if self._is_stale:
                self._learn()
            return self._model.predict(points)

    def _learn(self) -> None:
        points, factors = [], []
        for measured in self._measured.values():
            size, candidate = max(measured.by_size), measured.candidate
            n_rounds = self._config.lengths.fair(candidate)
            own, usual = (
                each.per_round * n_rounds + each.scoring
                for each in (measured.at(size), self._baseline(candidate.branch, size))
            )
            # A quick failure says nothing of what a success would cost.
            if measured.has_worked or measured in self._baselines.values() or own > usual:
                points.append(candidate.point)
                factors.append(own / usual)
        self._model.fit(np.array(points), np.array(factors))
        self._is_stale = False
