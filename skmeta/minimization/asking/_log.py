"""The calls of a `Minimizer`, in memory and in its journal. Its state is rebuilt from them."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._checks import Array
from ..._journal import InUse, Journal, open_journal, pack_array, unpack_array
from .._batch import Batch
from .._checkpoint import pack_batch, unpack_batch
from .._definition import Definition
from ._desk import Desk

# In seconds: the longest wait for another process to release the journal, and the poll interval.
_MOST_WAITING, _PAUSE = 60, 0.05


class Asked(NamedTuple):
    n: int
    points: Array


# A call is an ask, one told result, or None where the search had to start again from the best.
Call: TypeAlias = Asked | Batch | None


class Log:
    """The journal is open only during a call, so that several objects can take turns with it."""

    def __init__(
        self, definition: Definition, path: Any, records: Sequence[dict[str, Any]] = ()
    ) -> None:
        self._definition, self._dim = definition, len(definition.box.lower)
        self._calls: list[Call] = list(map(self._unpack, records))
        self.path, self._n_bytes = path, -1
        self._journal: Journal
        if path is None:
            return
        self._identity = definition.identity("ask-tell", {}, {})
        with contextlib.closing(self._open()) as journal, journal.parsing():
            self.path = journal.path.resolve()
            if not definition.is_seeded:
                definition.seed = int(journal.header["seed"])
            # If the journal is empty or older than the pickle, refill it from the pickle.
            stored = [_pack(self._unpack(record)) for record in journal.records()]
            for record in records[len(stored) :] if stored == list(records[: len(stored)]) else ():
                journal.append(record)

    def _open(self) -> Journal:
        for _ in range(round(_MOST_WAITING / _PAUSE)):
            with contextlib.suppress(InUse):
                return open_journal(self.path, self._identity, lambda _: None)
            time.sleep(_PAUSE)
        return open_journal(self.path, self._identity, lambda _: None)

    @contextlib.contextmanager
    def locked(self) -> Iterator[bool]:
        """Hold the journal for one call. Yield whether another object has written to it."""
        if self.path is None:
            yield False
            return
        with contextlib.closing(self._open()) as self._journal:
            is_changed, self._n_bytes = self.path.stat().st_size != self._n_bytes, -1
            if is_changed:
                with self._journal.parsing():
                    self._calls = list(map(self._unpack, self._journal.records()))
            yield is_changed
            self._n_bytes = self.path.stat().st_size

    def append(self, calls: Sequence[Call]) -> None:
        for call in calls if self.path else ():
            self._journal.append(_pack(call))
        self._calls += calls

    def results(self) -> Iterator[Batch]:
        return (call for call in self._calls if isinstance(call, Batch))

    def records(self) -> list[dict[str, Any]]:
        return list(map(_pack, self._calls))

    def _unpack(self, record: dict[str, Any]) -> Call:
        if record["type"] == "restart":
            return None
        if record["type"] == "ask":
            return Asked(record["n"], unpack_array(record["points"]).reshape(-1, self._dim))
        return unpack_batch(record, self._dim)

    def replay(self) -> Desk:
        """Repeat the calls. If an ask now gives other points, start again from the best."""
        last_restart = max((k for k, call in enumerate(self._calls) if call is None), default=0)
        desk = Desk(self._definition)
        for index, call in enumerate(self._calls):
            if isinstance(call, Batch):
                desk.tell(call)
            elif call and index < last_restart:
                desk.mark_pending(call.points)
            elif call and not np.array_equal(desk.ask(call.n), call.points):
                self.append([None])
                return self.replay()
        return desk


def _pack(call: Call) -> dict[str, Any]:
    if call is None:
        return {"type": "restart"}
    if isinstance(call, Asked):
        return {"type": "ask", "n": call.n, "points": pack_array(call.points)}
    return {"type": "tell", **pack_batch(call)}
