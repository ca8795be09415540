"""Spread a batch of points over the workers."""

import math
import warnings
from typing import Any

import numpy as np

from .._checks import Array
from .._workers import Lost, Workers
from ._batch import Batch
from ._objective import Evaluated
from ._outputs import join_checked

# A hint is given once, when this many batches have left the workers less busy than this.
_BATCHES_BEFORE_HINT, _BUSY_ENOUGH = 20, 0.6


class Evaluator:
    """`may_hint` says that a larger `batch_size` would widen the batches."""

    def __init__(
        self, workers: Workers, deadline: float | None, vectorized: bool, may_hint: bool
    ) -> None:
        self._workers, self._deadline, self._may_hint = workers, deadline, may_hint
        # More pieces than workers evens out slow points; a vectorized objective likes them big.
        self._n_pieces = workers.count * (1 if vectorized else 4)
        self._example: Batch | None = None
        self._n_batches = self._n_points = self._n_places = 0

    def __call__(self, points: Array, repair: bool) -> Evaluated:
        job = self._workers.job
        if self._workers.in_process:
            return job.function(job.parts[0], points, repair, self._deadline)
        if self._may_hint:
            self._watch_for_idle_workers(len(points))
        pieces = self._spread(np.array_split(points, min(len(points), self._n_pieces)), repair)
        _, error, trace = pieces[-1]
        if error is not None and error.__traceback__ is None:
            error.__cause__ = RuntimeError(f"In a worker:\n{trace}")
        batches = [piece.batch for piece in pieces if len(piece.batch.values)]
        return Evaluated(join_checked(batches or [pieces[0].batch]), error)

    def _spread(self, pieces: list[Array], repair: bool) -> list[Evaluated]:
        """Return the results in order, up to the first error, as a single worker would."""
        outcomes = self._collect(pieces, repair)
        results: list[Evaluated] = []
        for index, piece in enumerate(pieces):
            if not isinstance(outcomes[index], Lost):
                results.append(outcomes[index])
            elif len(piece) > 1:
                results += self._spread(np.split(piece, len(piece)), repair)
            else:
                results.append(self._undefined(piece, outcomes[index]))
            if results[-1].error is not None:
                break
        return results

    def _collect(self, pieces: list[Array], repair: bool) -> list[Any]:
        """Wait for every piece that an earlier one's error does not make needless."""
        outcomes: list[Any] = [None] * len(pieces)
        n_ready = 0
        for index, outcome in self._workers.run([(0, p, repair, self._deadline) for p in pieces]):
            outcomes[index] = outcome
            if isinstance(outcome, Evaluated) and len(outcome.batch.values):
                self._example = outcome.batch
            while n_ready < len(pieces) and isinstance(outcomes[n_ready], Evaluated):
                if outcomes[n_ready].error is not None:
                    return outcomes
                n_ready += 1
        return outcomes

    def _undefined(self, point: Array, loss: Lost) -> Evaluated:
        if self._example is None:
            raise loss.error
        warnings.warn(
            f"A point was given the value NaN. {loss.error}", RuntimeWarning, stacklevel=2
        )
        unknown = (np.full_like(part[:1], np.nan) for part in self._example[1:])
        return Evaluated(Batch(point, *unknown))

    def _watch_for_idle_workers(self, n_points: int) -> None:
        count = self._workers.count
        self._n_batches += 1
        self._n_points += n_points
        self._n_places += math.ceil(n_points / count) * count
        busy = self._n_points / self._n_places
        if self._n_batches >= _BATCHES_BEFORE_HINT and busy < _BUSY_ENOUGH:
            self._may_hint = False
            warnings.warn(
                f"The batches so far left the {count} workers idle for {1 - busy:.0%} of the time. "
                f"Pass batch_size={count} to finish sooner, at the cost of more evaluations.",
                stacklevel=2,
            )
