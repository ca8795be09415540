"""What planning by the clock needs to know: the deadline, the costs and the workers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ._costs import Costs
from ._deadline import Deadline

# The same candidate takes a little longer on one fold than on another.
_MARGIN = 1.05


@dataclass(frozen=True)
class Clock:
    deadline: Deadline
    costs: Costs
    # A cluster may grow or shrink, so this is asked each time.
    n_workers: Callable[[], int]

    def duration(self, n_fits: int, seconds: float = 1.0) -> float:
        """Return how long these fits would take, if they had the workers to themselves.

        Without `seconds`, the result is in units of one fit's time.
        """
        return _MARGIN * seconds * math.ceil(n_fits / self.n_workers())

    def duration_of(self, seconds: Sequence[float]) -> float:
        """Return the same for fits of different durations."""
        if not seconds:
            return 0.0
        return max(self.duration(len(seconds), sum(seconds) / len(seconds)), *seconds)
