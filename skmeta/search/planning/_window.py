"""The part of the unit cube that the strategy searches, which follows the best candidates."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ...space._space import Space

# The radius moves by this fraction, in logarithms, toward this many deviations of the best quarter.
_RATE, _DEVIATIONS = 0.5, 2.3
# A window this small has converged, and the search starts again in the whole cube.
_SPENT_RADIUS = 1e-3
# The rest of the cube is squeezed into the window's rim by this power.
_RIM_POWER = 6


@dataclass(frozen=True)
class Window:
    """The strategy sees the window as [-1, 1], as several strategies are biased toward 0."""

    centre: Array
    radius: Array

    @classmethod
    def whole(cls, space: Space) -> "Window":
        return cls(np.full(space.dim, 0.5), np.full(space.dim, 0.5))

    @property
    def is_whole(self) -> bool:
        return bool((self.centre == 0.5).all() and (self.radius == 0.5).all())

    def points(self, seen: Array) -> Array:
        """What lies outside the cube lands on its faces, where the best value often is.

        The rim reaches the faces however small the window, so a parameter can still jump.
        """
        beyond = np.maximum(np.where(seen > 0, 1 - self.centre, self.centre) - self.radius, 0)
        rim = np.sign(seen) * np.abs(seen) ** _RIM_POWER * beyond
        return np.clip(self.centre + self.radius * seen + rim, 0, 1)

    def seen(self, points: Array) -> Array:
        """Undo `points`, by bisection."""
        seen = np.zeros_like(points)
        for step in 0.5 ** np.arange(1, 31):
            seen += step * np.sign(points - self.points(seen))
        return seen

    def moved(self, space: Space, ranked: Array) -> "Window":
        """Return the next window, from the points that were tried in this one, best first."""
        elite = ranked[: max(3, len(ranked) // 4)]
        spread = _DEVIATIONS * np.sqrt(((elite - self.centre) ** 2).mean(axis=0))
        # A parameter with few values keeps its neighbours in sight: over half a step each way.
        least = [min(0.7 / axis.size, 0.5) + 1e-6 for axis in space.axes]
        radius = np.clip(self.radius ** (1 - _RATE) * spread**_RATE, least, 0.5)
        if radius.max() < _SPENT_RADIUS:
            return Window.whole(space)
        centre = np.where(space.ordered, (ranked[0] + elite.mean(axis=0)) / 2, ranked[0])
        return Window(centre, radius)
