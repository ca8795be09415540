"""Resume a run by replaying it: the same steps are taken again, with the stored values."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Array
from .._journal import Journal, pack_array, unpack_array
from ._batch import Batch


class Diverged(Exception):
    """The run asks for other points than the journal holds next."""


def _checksum(points: Array) -> int:
    return zlib.crc32(points.astype("<f8").tobytes())


def pack_batch(batch: Batch) -> dict[str, Any]:
    return {name: pack_array(part) for name, part in batch._asdict().items() if len(part)}


def unpack_batch(record: dict[str, Any], dim: int) -> Batch:
    values = unpack_array(record["values"])
    points = unpack_array(record["points"]).reshape(len(values), dim)
    if "slacks" not in record:
        return Batch(points, values)
    tables = {
        name: unpack_array(record[name]).reshape(len(values), -1)
        for name in record.keys() & {"slacks", "residuals", "sizes"}
    }
    tables.setdefault("sizes", np.ones_like(tables["residuals"]))
    return Batch(points, values, **tables)


class Checkpoint:
    """Batches before the last "restart" record are only counted. Later ones are replayed."""

    def __init__(self, journal: Journal, dim: int, max_evals: int) -> None:
        self._journal, self._dim = journal, dim
        self._n_settled = self._n_left = n_evals = 0
        with journal.parsing():
            self.seed = int(journal.header["seed"])
            for record in journal.records():
                if record["type"] == "restart":
                    self._n_settled = self._n_left
                else:
                    self._n_left += 1
                    n_evals += len(unpack_batch(record, dim).values)
        if n_evals > max_evals:
            raise journal.error(f"holds {n_evals:,} evaluations; raise max_evals to at least that.")
        self._records = (record for record in journal.records() if record["type"] == "batch")
        self._next = next(self._records, {})

    @property
    def replaying(self) -> bool:
        return self._n_left > 0

    def _pop(self) -> Batch:
        batch, self._next = unpack_batch(self._next, self._dim), next(self._records, {})
        self._n_left -= 1
        return batch

    def settled(self) -> Iterator[Batch]:
        return (self._pop() for _ in range(self._n_settled))

    def remaining(self) -> Iterator[Batch]:
        return (self._pop() for _ in range(self._n_left))

    def recall(self, asked: Array) -> Batch:
        """Return the stored results for the first of these points."""
        if _checksum(asked[: self._next["n"]]) != self._next["asked"]:
            raise Diverged
        return self._pop()

    def save(self, asked: Array, batch: Batch) -> None:
        n = len(batch.values)
        record = {"type": "batch", "n": n, "asked": _checksum(asked[:n])}
        self._journal.append(record | pack_batch(batch))

    def mark_restart(self) -> None:
        self._journal.append({"type": "restart"})
