"""The one owner of `max_time`, and of how far a search may go past it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

# Beyond the time, as fractions of it: what users are promised, and when fits are stopped so that
# the promise holds.
_PROMISE, _CUT_OFF = 0.1, 0.06


@dataclass(frozen=True)
class Deadline:
    total: float
    started: float
    now: Callable[[], float] = lambda: time.time()
    # Returns the seconds that an ensemble will need once the fits have ended.
    kept_back: Callable[[], float] = lambda: 0.0

    @property
    def elapsed(self) -> float:
        return self.now() - self.started

    @property
    def left(self) -> float:
        return self.total - self.kept_back() - self.elapsed

    @property
    def grace(self) -> float:
        """The seconds past max_time after which fits are stopped."""
        return _CUT_OFF * self.total

    @property
    def cut_off(self) -> float:
        """The time of day at which fits are stopped."""
        return self.started + self.total + self.grace - self.kept_back()

    def is_missed_by(self, seconds: float) -> bool:
        """Tell whether a search of this many seconds would break the promise."""
        return seconds > (1 + _PROMISE) * self.total


def roughly(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):g}"
