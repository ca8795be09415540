"""What was screened, and where the time went."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..planning._ledger import Ledger, pick_metric


def screening_results(ledger: Ledger, n_rows: dict[float, int]) -> dict[str, Any]:
    """`n_rows` gives the number of training rows at each share."""
    fits = [fit for fit in ledger.recorded if fit.entry.share < 1]
    outcomes = [entry.outcomes[fold] for entry, fold in fits]
    return {
        "params": [entry.candidate.params for entry, _ in fits],
        "n_samples": np.array([n_rows.get(entry.share, 0) for entry, _ in fits], dtype=int),
        "test_score": np.array([pick_metric(each.test, ledger.metric) for each in outcomes]),
        "fit_time": np.array([each.fit_time for each in outcomes]),
        "score_time": np.array([each.score_time for each in outcomes]),
        "error": [each.error for each in outcomes],
    }


@dataclass
class Spending:
    """Seconds, summed over the workers."""

    screening: float = 0.0
    whole_folds: float = 0.0
    saved: float = 0.0


def spending(ledger: Ledger) -> Spending:
    total = Spending()
    for entry, fold in ledger.recorded:
        outcome = entry.outcomes[fold]
        total.saved += outcome.saved
        if entry.share < 1:
            total.screening += outcome.seconds - outcome.saved
        else:
            total.whole_folds += outcome.seconds - outcome.saved
    return total
