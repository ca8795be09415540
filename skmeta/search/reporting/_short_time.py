"""Warnings of what there was no time for."""

import warnings
from typing import Any

from ..._learners import own_values
from ...space._axes import identify
from ..planning._deadline import roughly
from ..planning._history import History
from ..planning._rules import Rules
from ..planning._timetable import Timetable


def warn_of_short_time(
    history: History, rules: Rules, timetable: Timetable, estimator: Any
) -> None:
    total = timetable.deadline.total
    trials = [history.find(candidate) for candidate in rules.initial]
    if n_missed := sum(not (trial and trial.complete) for trial in trials):
        warnings.warn(
            f"max_time={total:g} left no time to finish {n_missed} of initial_params.", stacklevel=4
        )
    own, values = rules.own[0], own_values(estimator)
    is_untuned = all(identify(values.get(k)) == identify(v) for k, v in own.params.items())
    if is_untuned and history.best and history.scored(history.best).key != own.key:
        seconds = timetable.duration(history.n_splits, timetable.costs.in_full(own))
        if timetable.deadline.is_missed_by(seconds):
            warnings.warn(
                f"max_time={total:g} allowed only a smaller model than the untuned one, which "
                f"would need about {roughly(seconds)} s to be scored on every fold.",
                stacklevel=4,
            )
