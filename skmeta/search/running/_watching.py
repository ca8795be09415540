"""Show the search's course to the user's callback and on the progress bar."""

import math
import time
from collections.abc import Callable
from typing import Any

from sklearn.utils import Bunch

from ..._progress import Progress
from ..planning._ledger import Entry
from ..planning._stream import Stream


class Watcher:
    """Reports each candidate once, the first time that it has scores and no running fit."""

    def __init__(
        self, stream: Stream, callback: Callable[[Bunch], Any] | None, progress: Progress | None
    ) -> None:
        self._stream, self._ledger = stream, stream.ledger
        self._callback, self._progress = callback, progress
        # What a checkpoint restored was reported by the run that made it.
        self._reported = {row for row in self._ledger.rows if not row.running}
        self._n_seen = len(self._ledger.recorded)
        self._start = time.monotonic()
        self._stop_asked = False

    def catch_up(self) -> bool:
        """Return whether the callback has asked to stop."""
        ledger = self._ledger
        fits, self._n_seen = ledger.recorded[self._n_seen :], len(ledger.recorded)
        if fits and self._progress:
            rules = self._stream.planner.rules
            begun = len(ledger.rows) - len({fit.entry for fit in ledger.running})
            share = max(begun / min(rules.n_iter, rules.space.size), ledger.n_fits / rules.max_fits)
            best = ledger.best.score if ledger.best else None
            self._progress.update(share, len(ledger.recorded), best)
        for fit in fits:
            if self._is_due(fit.entry):
                self._report(fit.entry)
        return self._stop_asked

    def conclude(self) -> bool:
        for row in self._ledger.rows:
            if row not in self._reported:
                self._report(row)
        return self._stop_asked

    def _is_due(self, entry: Entry) -> bool:
        if entry.row is None or entry.running or entry in self._reported:
            return False
        # The last is kept back, so that the last call shows the final best.
        is_last = len(self._reported) + 1 == len(self._ledger.rows)
        return not (is_last and self._stream.planner.closing)

    def _report(self, entry: Entry) -> None:
        self._reported.add(entry)
        if self._callback is None or self._stop_asked:
            return
        best = self._ledger.best
        state = Bunch(
            index=entry.row,
            params=dict(entry.candidate.params),
            score=entry.score if entry.score > -math.inf else math.nan,
            best_params=dict(best.candidate.params) if best else None,
            best_score=best.score if best else math.nan,
            n_candidates=sum(bool(row.outcomes) for row in self._ledger.rows),
            n_fits=self._ledger.n_fits,
            elapsed=time.monotonic() - self._start,
        )
        self._stop_asked = bool(self._callback(state))
