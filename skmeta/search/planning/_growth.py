"""How far a fit that is built in rounds is to go, and where it is scored."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ._history import Fit, History
from ._rules import Rules

# In a space of up to this many times the budget, shorter candidates are likely to be asked for.
_DENSE = 4


class Growth(NamedTuple):
    # Rising lengths to score. With none, it is scored as it ends.
    lengths: Sequence[int] = ()
    # The seconds after which it ends at a length that is scored, and after which it is given up.
    cut_after: float = math.inf
    drop_after: float = math.inf


def growth_of(fit: Fit, history: History, rules: Rules, by_clock: bool) -> Growth:
    trial = fit.trial
    is_dense = rules.space.size <= _DENSE * rules.expected_candidates
    is_shared = is_dense and rules.lengths.is_listed(trial.candidate)
    if not (by_clock or is_shared or trial.lengths):
        return Growth()
    return Growth(rules.lengths.for_next_fit(trial))
