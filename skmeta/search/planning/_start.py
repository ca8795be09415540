"""Begin a stream, or take it up where the stored fits of an earlier run leave off."""

from collections import deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from ...space._space import Candidate
from ._direct import DirectPlanner
from ._guided import GuidedPlanner
from ._ledger import Fit, Ledger, Outcome
from ._rules import Rules
from ._stream import Stream


class Stored(NamedTuple):
    """`run` counts the times that planning began afresh before this fit."""

    run: int
    row: int | None
    candidate: Candidate
    share: float
    fold: int
    outcome: Outcome

    @property
    def key(self) -> Hashable:
        return self.candidate.key, self.share, self.fold


def begin_stream(rules: Rules, seed: int, settled: Sequence[Stored] = ()) -> Stream:
    """Take the `settled` fits as given, and plan from there."""
    ledger = Ledger(rules.n_splits, rules.racing, rules.metric)
    for stored in sorted(settled, key=lambda stored: (stored.run, stored.row or 0)):
        entry = ledger.enter(stored.candidate, stored.share)
        ledger.record(ledger.start(entry, stored.fold), stored.outcome)
    planner = GuidedPlanner if rules.surrogate else DirectPlanner
    return Stream(planner(ledger, rules, seed + len(settled)))


def replay(stream: Stream, fits: Sequence[Stored]) -> bool:
    """Take the steps of the run that made these fits. Return False if the plan has changed."""
    left = {stored.key: stored for stored in fits}
    unstored: deque[Fit] = deque()
    while left and stream.planner.rules.counted and stream.step():
        while stream.queue:
            fit = stream.queue.popleft()
            stored = left.pop(fit.key, None)
            if stored is None:
                unstored.append(fit)
            elif stored.row == fit.entry.row:
                stream.deliver(fit, stored.outcome)
            else:
                return False
    stream.queue = unstored
    return not left
