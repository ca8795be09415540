"""The one owner of `max_time`, and of how far a search may go past it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

# Beyond the time, as fractions of it: what a plan may count on to have a result at all, when
# fits are stopped, and what users are promised.
_GRACE, _CUT_OFF, _PROMISE = 0.03, 0.08, 0.1
_FOR_WEIGHING = 0.04


@dataclass(frozen=True)
class Deadline:
    total: float
    started: float
    now: Callable[[], float] = lambda: time.time()
    kept_back: float = 0.0

    @property
    def elapsed(self) -> float:
        return self.now() - self.started

    @property
    def left(self) -> float:
        return self.total - self.kept_back - self.elapsed

    @property
    def grace(self) -> float:
        return _GRACE * self.total

    @property
    def cut_off(self) -> float:
        """The time of day at which fits are stopped."""
        return self.started + (1 + _CUT_OFF) * self.total - self.kept_back

    def before_weighing(self) -> "Deadline":
        """Return an earlier one, which leaves time to build an ensemble."""
        return replace(self, kept_back=_FOR_WEIGHING * self.total)

    def is_missed_by(self, seconds: float) -> bool:
        """Tell whether a search of this length would break the promise."""
        return seconds > (1 + _PROMISE) * self.total


def roughly(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):g}"
