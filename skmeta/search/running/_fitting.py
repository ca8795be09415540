"""One fit of one candidate on one fold: the unit of work. This part runs in the workers."""

import contextlib
import math
import time
import traceback
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._sklearn import Routed, fit_and_score, has_several, only_predicts, wrap_scorer
from ..planning._ledger import Outcome
from ._sharing import SharedStep, share_steps, with_real_steps
from ._shortening import can_shorten, length_parameter, shorten
from ._step_cache import StepCache
from ._subsets import Fold


class Order(NamedTuple):
    """What a worker is told of one fit."""

    params: dict[str, Any]
    # Whether an error is returned whatever error_score says, and gives NaN.
    forgiving: bool
    deadline: float | None
    # Further arguments for scikit-learn.
    options: dict[str, Any]
    # What identifies the fold, and each value that may recur, in any process.
    part: int
    settings: dict[str, Hashable | None]
    # Smaller numbers of trees to score as well.
    lengths: list[int]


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
    cache: StepCache = field(default_factory=StepCache)

    @property
    def length(self) -> str | None:
        """The parameter of which one fit can score many values."""
        plain = only_predicts(self.scorer) and not (
            has_several(self.scorer) or self.return_train_score
        )
        steered = any(not name.endswith("sample_weight") for name in self.routed.fit)
        return length_parameter(self.estimator) if plain and not steered else None

    def __call__(self, fold: Fold, order: Order) -> Outcome | None:
        """Return None, without fitting, if the deadline has passed."""
        if order.deadline is not None and time.time() > order.deadline:
            return None
        if not order.forgiving:
            return self._fit(fold, order)
        started = time.perf_counter()
        try:
            return replace(self, error_score="raise", return_train_score=False)._fit(fold, order)
        except Exception:
            seconds = time.perf_counter() - started
            return Outcome(math.nan, None, seconds, 0.0, traceback.format_exc())

    def _fit(self, fold: Fold, order: Order) -> Outcome:
        estimator, params, shared = clone(self.estimator), order.params, []
        if self._may_share(order):
            estimator, params = estimator.set_params(**clone(params, safe=False)), {}
            shared = share_steps(estimator, order.part, order.settings, self.cache)
        scoring = _Scoring(self.scorer, shared)
        result = fit_and_score(
            estimator,
            self.X,
            self.y,
            scorer=wrap_scorer(self.scorer, scoring) if shared or order.lengths else self.scorer,
            train=fold[0],
            test=fold[1],
            verbose=self.verbose,
            parameters=params,
            fit_params=self.routed.fit,
            score_params=self.routed.score,
            return_train_score=self.return_train_score,
            return_times=True,
            error_score=self.error_score,
            **order.options,
        )
        # Times are those of a plain fit, so that they compare from one candidate to the next.
        saved_fitting = sum(step.saved_fitting for step in shared)
        saved_scoring = sum(step.saved_scoring for step in shared)
        scored_shorter = order.lengths and self.length and can_shorten(estimator, self.length)
        return Outcome(
            result["test_scores"],
            result.get("train_scores"),
            result["fit_time"] + saved_fitting,
            result["score_time"] + saved_scoring,
            result["fit_error"],
            saved_fitting + saved_scoring,
            scoring.shorter(order.lengths) if scored_shorter else {},
        )

    def _may_share(self, order: Order) -> bool:
        """Stand-ins would get in the way of routing, of callbacks and of printed parameters."""
        routes = get_config()["enable_metadata_routing"] and (self.routed.fit or self.routed.score)
        watched = order.options or self.verbose > 1
        return type(self.estimator) is Pipeline and not (routes or watched)


class _Scoring:
    """Calls the scorer, first on the test rows and then perhaps on the training rows."""

    def __init__(self, scorer: Any, shared: list[SharedStep]) -> None:
        self._scorer, self._shared = scorer, shared
        self._test: tuple[Any, tuple[Any, ...], dict[str, Any]] | None = None

    def __call__(self, estimator: Any, *data: Any, **params: Any) -> Any:
        for step in self._shared:
            step.testing = self._test is None
        self._test = self._test or (estimator, data, params)
        if self._shared and not only_predicts(self._scorer):
            estimator = with_real_steps(estimator)
        return self._scorer(estimator, *data, **params)

    def shorter(self, lengths: list[int]) -> dict[int, float]:
        scores = {}
        if self._test is not None:
            estimator, data, params = self._test
            # A length that cannot be scored is left to a plain fit, which reports why.
            with contextlib.suppress(Exception):
                for length in sorted(lengths, reverse=True):
                    shorten(estimator, length)
                    scores[length] = float(self._scorer(estimator, *data, **params))
        return scores
