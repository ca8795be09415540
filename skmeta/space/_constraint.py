"""The user's rule on which candidates make sense."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator

from .._checks import Array
from ._space import Candidate, Space

# An allowed share of 1 in 5,000 is missed once in 20,000 times.
MAX_TRIES = 50_000
_BATCH = 250


class Constraint:
    def __init__(self, space: Space, rule: Callable[[dict[str, Any]], Any] | None) -> None:
        self.space, self.rule = space, rule

    def allows(self, candidate: Candidate) -> bool:
        return self.rule is None or bool(self.rule(dict(candidate.params)))

    def mask(self, points: Array) -> Array:
        if self.rule is None:
            return np.ones(len(points), dtype=bool)
        return np.array([bool(self.rule(params)) for params in self.space.params_at(points)], bool)

    def draw(self, rng: Generator, n_wanted: int, most_tries: int = MAX_TRIES) -> Array:
        """Return about so many allowed points, evenly spread, or those that could be found."""
        found = np.empty((0, self.space.dim))
        for _ in range(most_tries // _BATCH):
            if len(found) < n_wanted:
                points = rng.random((_BATCH, self.space.dim))
                found = np.concatenate([found, points[self.mask(points)]])
        return found

    def listed(self) -> Iterator[Candidate]:
        candidates = self.space.enumerate_finite()
        return filter(self.allows, islice(candidates, None if self.rule is None else MAX_TRIES))

    def nearest(self, candidates: list[Candidate]) -> list[Candidate]:
        """Put an allowed candidate in the place of each refused one, or raise."""
        allowed = [candidate for candidate in candidates if self.allows(candidate)]
        if len(allowed) == len(candidates):
            return candidates
        allowed += map(self.space.at, self.draw(np.random.default_rng(0), 20))
        allowed = allowed or list(islice(self.listed(), 20))
        if not allowed:
            raise ValueError(
                f"constraint refused all of {MAX_TRIES:,} draws from param_distributions, such as "
                f"{candidates[0].params!r}. Narrow the space toward what it allows, or give an "
                "allowed candidate in initial_params."
            )
        points = np.array([candidate.point for candidate in allowed])
        return [allowed[np.abs(points - each.point).sum(axis=1).argmin()] for each in candidates]
