"""The pilot: time the untuned model on growing subsamples, so that no costly fit starts blind."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...space._space import Candidate
from ._clock import Clock
from ._config import SearchConfig
from ._history import HistoryView, Size
from ._offer import Offer
from ._sizes import size_with
from ._timing import STEEPEST
from ._working_size import WorkingSize

# Each subsample has this many times the rows of the one before, so the last takes most of the time.
_GROWTH = 4
# As fractions of max_time: for one fit's trees, of which a few tell the pace; for any one fit; and
# for all of them. With less, the sizes of the rungs would rest on fits that are mostly overhead.
_FOR_TREES, _FOR_ONE_FIT, _FOR_ALL = 0.01, 0.04, 0.15
# One time cannot tell an overhead from a cost per row, so a second fit may take this much of
# the time that is left, at worst.
_FOR_THE_SECOND_FIT = 0.7


@dataclass(frozen=True)
class Pilot:
    history: HistoryView
    config: SearchConfig
    clock: Clock

    def offers(self) -> Iterator[Offer]:
        """Yield one fit at a time. Each must have ended before the next is taken."""
        config, deadline = self.config, self.clock.deadline
        n_rows = config.fold_rows.train
        n_sizes = int(math.log(max(n_rows / config.least_rows, 1), _GROWTH))
        # Trials are keyed by candidate and size. Subtract one row, so that a rung never reuses a
        # pilot trial, whose trees were cut short.
        sizes = [size_with(n_rows // _GROWTH**k - 1, config) for k in range(n_sizes, 0, -1)]
        fold = 0 if config.racing else config.largest_fold
        for default in config.defaults:
            ends_at = deadline.elapsed + _FOR_ALL * deadline.total / len(config.searched_defaults)
            for size in sizes if default in config.searched_defaults else sizes[:2]:
                if self.history.find(default, size):  # an earlier run has timed it
                    continue
                if not self._is_worth_timing(default, size, deadline.elapsed < ends_at):
                    break
                most = _FOR_TREES * deadline.total
                yield Offer(default, size, [fold], "for the pilot", most_seconds=most)

    def _is_worth_timing(self, default: Candidate, size: Size, has_time: bool) -> bool:
        config, costs, deadline = self.config, self.clock.costs, self.clock.deadline
        if not (timed := costs.timed_sizes(default.branch)):
            return (has_time and deadline.left > 0) or not self.history.trials
        seconds = costs.timing(default, timed[-1]).seconds(config.lengths.fair(default))
        at_worst = seconds * (config.fold_rows.train / timed[-1].train) ** STEEPEST
        if WorkingSize(self.history, config, self.clock).is_time_ample(at_worst):
            return False
        timing, n_rounds = costs.timing(default, size), config.lengths.shortest(default)
        seconds = timing.seconds(n_rounds)
        if len(timed) == 1:
            # With one measurement the prediction is linear in the rows. Allow for quadratic growth.
            if_quadratic = timing.preprocessing + _GROWTH * (seconds - timing.preprocessing)
            return if_quadratic < _FOR_THE_SECOND_FIT * deadline.left
        return has_time and seconds < _FOR_ONE_FIT * deadline.total
