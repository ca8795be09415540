"""Give each kind of warning that the fits had, once."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..planning._history import HistoryView, Trial
from ..running._warnings import kind_of


def repeat_warnings(
    history: HistoryView, winner: Trial | None, of_refit: Iterable[tuple[type[Warning], str]]
) -> None:
    rows: dict[Any, list[Trial]] = defaultdict(list)
    messages: dict[Any, str] = {}
    in_refit = {kind_of(*each): each[1] for each in of_refit}
    for row in history.rows:
        for category, message in (each for fit in row.outcomes.values() for each in fit.warnings):
            rows[kind_of(category, message)].append(row)
            messages.setdefault(kind_of(category, message), message)
    for kind, message in (in_refit | messages).items():
        if rows[kind]:
            had = "had it too" if winner in rows[kind] or kind in in_refit else "did not have it"
            message = (
                f"{message.rstrip()}\n\nThis warning came from {len(rows[kind])} of "
                f"{history.n_fits} fits. The best candidate {had}."
            )
        try:
            warning = kind[0](message)
        except TypeError:  # its class takes other arguments
            warning = UserWarning(f"{kind[0].__name__}: {message}")
        warnings.warn(warning, stacklevel=4)
