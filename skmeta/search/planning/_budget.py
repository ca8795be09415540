"""Can this fit be afforded? Is the search over, and why?"""

import numpy as np

from ..._checks import Array
from ._history import Fit, History, Trial
from ._rules import Rules

# Users read the top rows, so this many are finished whatever their chances.
TOP_ROWS = 3
_FAILURES, _FAILURES_OF_A_CHOICE = 25, 3


class Counts:
    """The limits on candidates and fits, which hold under the clock as well."""

    def __init__(self, history: History, rules: Rules) -> None:
        self._history, self._rules = history, rules

    @property
    def fits_left(self) -> float:
        return self._rules.max_fits - self._history.n_started

    def hopeless_branches(self) -> list[int]:
        """Return those in which varied candidates have all failed, and alike."""
        history, rules = self._history, self._rules

        def enough(branch: int) -> int:
            """A learner that is one of several is judged sooner."""
            is_learner = any(hasattr(value, "fit") for value in rules.own[branch].params.values())
            return _FAILURES_OF_A_CHOICE if is_learner and history.working else _FAILURES

        return [
            branch
            for branch, kinds in history.failures.items()
            if branch not in history.working and max(map(len, kinds.values())) >= enough(branch)
        ]

    def why_closed(self) -> str | None:
        """Return the limit that admits no new candidate, if there is one."""
        history, rules, n_splits = self._history, self._rules, self._history.n_splits
        if len(history.rows) >= rules.n_iter:
            return "n_iter"
        if not history.working and len(self.hopeless_branches()) == len(rules.own):
            return "exhausted"
        if len(history.rows) >= rules.patience:
            vain = sum(row.informed for row in history.rows[history.rows_at_last_gain :])
            if vain >= rules.patience:
                return "patience"
        if self.fits_left >= (1 + TOP_ROWS) * n_splits:
            return None
        owed = sum(n_splits - len(t.started) for t in {fit.trial for fit in history.running})
        if rules.max_fits >= 2 * TOP_ROWS * n_splits:
            n_whole = sum(len(row.started) == n_splits for row in history.rows)
            owed = max(owed, (TOP_ROWS - n_whole) * (n_splits - 1) - n_splits + 1)
        return None if self.fits_left >= n_splits + owed else "max_fits"


class Clock:
    """Time as a budget. This one has no end; `Timetable` is the other kind."""

    def update(self) -> None:
        """Take note of the time, before a round of planning."""

    def allows(self, points: Array, fraction: float, most_seconds: float) -> Array:
        """Tell for new candidates whether there is time to try them, and to finish them."""
        return np.ones(len(points), dtype=bool)

    def holds(self, trial: Trial, n_fits: int) -> bool:
        return True

    def book(self, fit: Fit, most_seconds: float) -> None:
        """Take note of a fit that was planned."""
