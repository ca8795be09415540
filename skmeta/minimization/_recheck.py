"""Before a resume, see that the problem's functions still give the stored values."""

from functools import partial

import numpy as np

from .._checks import Array
from .._journal import VERSION, Journal, Probe, check_behaviour
from .._workers import Lost, Workers
from ._checkpoint import unpack_batch
from ._constraints import costs, violations
from ._objective import Batch


def recheck(journal: Journal, workers: Workers, dim: int) -> None:
    """Evaluate the first point that had a value, and the best."""
    first = best = unscored = None
    least = np.inf
    with journal.parsing():
        for record in journal.records():
            if record["type"] != "batch":
                continue
            batch = unpack_batch(record, dim)
            unscored = unscored or _row(batch, 0)
            cost = batch.values
            if len(batch.slacks):
                cost = costs(batch.values, violations(batch.slacks, batch.residuals))
            scored = np.flatnonzero(np.isfinite(batch.values))
            if len(scored):
                first = first or _row(batch, scored[0])
                top = scored[cost[scored].argmin()]
                if best is None or cost[top] < least:
                    best, least = _row(batch, top), cost[top]
    if first and best:
        scale = abs(first.values[0])
        rows = [best] if np.array_equal(first.points, best.points) else [best, first]
        check_behaviour(journal, [_probe(row, workers, scale) for row in rows])
    elif unscored and np.isfinite(_evaluate(unscored.points, workers)[0]):
        # No point had a value, and the cause has passed.
        journal.append({"type": "reset", "version": VERSION})


def _row(batch: Batch, index: int) -> Batch:
    return Batch(*(part[index : index + 1] for part in batch))


def _numbers(row: Batch) -> Array:
    return np.concatenate([part.ravel() for part in row[1:]])


def _evaluate(points: Array, workers: Workers) -> Array:
    [(_, outcome)] = workers.run([(0, points, False, None)])
    return np.array([np.nan]) if isinstance(outcome, Lost) else _numbers(outcome)


def _probe(row: Batch, workers: Workers, scale: float) -> Probe:
    stored = _numbers(row)
    where = f"At x={np.array2string(row.points[0], threshold=8)}"
    names = ["fun"] + ["constraints"] * (len(stored) - 1)
    return Probe(where, names, stored, partial(_evaluate, row.points, workers), scale)
