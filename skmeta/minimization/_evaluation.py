"""Spread a batch of points over the workers."""

import warnings
from collections.abc import Iterator

import numpy as np

from .._checks import Array
from .._workers import Lost, Workers
from ._objective import Batch


class Evaluator:
    def __init__(self, workers: Workers, deadline: float | None, vectorized: bool) -> None:
        self._workers, self._deadline = workers, deadline
        # More pieces than workers evens out slow points; a vectorized objective likes them big.
        self._n_pieces = workers.count * (1 if vectorized else 4)
        self._example: Batch | None = None

    def __call__(self, points: Array, repair: bool) -> Iterator[Batch]:
        """Yield the results in order, in pieces. They end early if the deadline passes."""
        job = self._workers.job
        if self._workers.in_process:
            yield job.function(job.parts[0], points, repair, self._deadline)
        else:
            yield from self._spread(
                np.array_split(points, min(len(points), self._n_pieces)), repair
            )

    def _spread(self, pieces: list[Array], repair: bool) -> Iterator[Batch]:
        outcomes = dict(self._workers.run([(0, piece, repair, self._deadline) for piece in pieces]))
        self._example = next((o for o in outcomes.values() if isinstance(o, Batch)), self._example)
        for index, piece in enumerate(pieces):
            outcome = outcomes[index]
            if not isinstance(outcome, Lost):
                yield outcome
            elif len(piece) > 1:
                yield from self._spread(np.split(piece, len(piece)), repair)
            else:
                yield self._undefined(piece, outcome)

    def _undefined(self, point: Array, loss: Lost) -> Batch:
        if self._example is None:
            raise loss.error
        warnings.warn(
            f"A point was given the value NaN. {loss.error}", RuntimeWarning, stacklevel=2
        )
        return Batch(point, *(np.full_like(part[:1], np.nan) for part in self._example[1:]))
