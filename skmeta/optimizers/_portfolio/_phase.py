"""A phase is one short-lived search of the unit cube."""

from abc import ABC, abstractmethod

from ..._checks import Array

# Values this large stand for failures or for infeasible points, and have no usable slope.
HUGE = 1e140


class Phase(ABC):
    done = False

    @abstractmethod
    def propose(self) -> Array:
        """Return one or more points within the unit cube."""

    @abstractmethod
    def update(self, points: Array, values: Array) -> None:
        """Learn their values, and set `done` once there is little left to gain."""
