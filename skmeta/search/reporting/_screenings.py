"""What was screened, and where the time went."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..planning._history import History, Outcome, pick_metric


def screening_results(history: History, n_rows: dict[float, int]) -> dict[str, Any]:
    """`n_rows` gives the number of training rows at each fraction."""
    fits = [fit for fit in history.recorded if fit.trial.fraction < 1]
    return screening_columns(
        [history.scored(trial).params for trial, _ in fits],
        [n_rows.get(trial.fraction, 0) for trial, _ in fits],
        [trial.result(fold) for trial, fold in fits],
        history.metric,
    )


def screening_columns(
    params: list[dict[str, Any]], n_samples: list[int], outcomes: list[Outcome], metric: str | None
) -> dict[str, Any]:
    return {
        "params": params,
        "n_samples": np.array(n_samples, dtype=int),
        "test_score": np.array([pick_metric(each.test, metric) for each in outcomes]),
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


def spending(history: History) -> Spending:
    total = Spending()
    for trial, fold in history.recorded:
        outcome = trial.outcomes[fold]
        total.saved += outcome.saved
        if trial.fraction < 1:
            total.screening += outcome.seconds - outcome.saved
        else:
            total.whole_folds += outcome.seconds - outcome.saved
    return total
