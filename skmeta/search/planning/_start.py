"""Begin a stream, or take it up where the stored fits of an earlier run leave off."""

from collections import deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ...space._space import Candidate
from ._history import Fit, History, Outcome
from ._rules import Rules
from ._stream import Stream


class Stored(NamedTuple):
    """`run` counts the times that planning began afresh before this fit."""

    run: int
    row: int | None
    candidate: Candidate
    fraction: float
    fold: int
    outcome: Outcome

    @property
    def key(self) -> Hashable:
        return self.candidate.key, self.fraction, self.fold


def begin_stream(rules: Rules, seed: int, settled: Sequence[Stored] = ()) -> Stream:
    """Take the `settled` fits as given, and plan from there."""
    history = History(rules.n_splits, rules.racing, rules.metric, rules.lengths.shorten)
    for stored in sorted(settled, key=lambda stored: (stored.run, stored.row or 0)):
        trial = history.enter(stored.candidate, stored.fraction)
        history.record(history.start(trial, stored.fold), stored.outcome)
    return Stream(history, rules, seed + len(settled))


def replay(stream: Stream, fits: Sequence[Stored]) -> bool:
    """Take the steps of the run that made these fits. Return False if the plan has changed."""
    left = {stored.key: stored for stored in fits}
    unstored: deque[Fit] = deque()
    while left and stream.rules.counted and stream.step():
        while stream.queue:
            fit = stream.queue.popleft()
            stored = left.pop(fit.key, None)
            if stored is None:
                unstored.append(fit)
            elif stored.row == fit.trial.row:
                stream.deliver(fit, stored.outcome)
            else:
                return False
    stream.queue = unstored
    return not left
