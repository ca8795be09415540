"""One fit of one candidate on one fold: the unit of work. This part runs in the workers."""

import time
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from ..._checks import Array
from .._sklearn import Routed, fit_and_score
from ..planning._ledger import Outcome


@dataclass
class FoldFitter:
    estimator: Any
    X: Any
    y: Any
    scorer: Any
    routed: Routed
    error_score: float | str
    return_train_score: bool
    verbose: int

    def __call__(
        self,
        fold: tuple[Array, Array],
        params: dict[str, Any],
        deadline: float | None,
        options: dict[str, Any],
    ) -> Outcome | None:
        """Return None, without fitting, if the deadline has passed."""
        if deadline is not None and time.time() > deadline:
            return None
        outcome = fit_and_score(
            clone(self.estimator),
            self.X,
            self.y,
            scorer=self.scorer,
            train=fold[0],
            test=fold[1],
            verbose=self.verbose,
            parameters=params,
            fit_params=self.routed.fit,
            score_params=self.routed.score,
            return_train_score=self.return_train_score,
            return_times=True,
            error_score=self.error_score,
            **options,
        )
        return Outcome(
            outcome["test_scores"],
            outcome.get("train_scores"),
            outcome["fit_time"],
            outcome["score_time"],
            outcome["fit_error"],
        )
