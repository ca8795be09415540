"""A turn is one phase at work in one view, and a restart is a source of turns."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..._checks import Array
from ._phase import Phase
from ._view import View


@dataclass
class Turn:
    """It ends with its phase, or after `allowed` evaluations, and keeps its best point."""

    phase: Phase
    view: View
    allowed: float = math.inf
    point: Array | None = None
    value: float = math.inf
    spent: int = 0

    @property
    def over(self) -> bool:
        return self.phase.done or self.spent >= self.allowed

    @property
    def found(self) -> tuple[Array, float] | None:
        return None if self.point is None else (self.point, self.value)

    def propose(self) -> Array:
        self._units = self.phase.propose()
        return self.view.points(self._units)

    def update(self, points: Array, values: Array) -> None:
        self.phase.update(self._units, values)
        best = values.argmin()
        if values[best] < self.value or self.point is None:
            self.point, self.value = points[best], float(values[best])


# Returns the next turn, or None to pass.
Opener = Callable[[], Turn | None]


@dataclass
class Restart:
    """One way to begin again, with its shares of the budget while it leads and while it trails."""

    begin: Opener
    shares: tuple[float, float] = (1, 0.3)
    spent: int = 0
    lowest: float = math.inf

    def claim(self, record: float) -> float:
        """The restart for which this is lowest goes next."""
        leads = self.lowest <= record + 1e-9 * abs(record)
        return self.spent / self.shares[not leads]
