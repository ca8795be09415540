"""Put a watch on the model inside an estimator, for the length of one fit."""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from ..._learners import final_step, grower_of
from .._sklearn import count_rows
from ..planning._growth import Growth
from ._curve import CurveWatch

# Other arguments of `fit`, such as a set to stop early on, may change how a model grows.
_HARMLESS = ("sample_weight", "categorical_feature", "cat_features", "feature_name", "verbose")


class GivenUp(BaseException):
    """Passes through scikit-learn, which takes any Exception for a failed fit."""


def is_steered(fit_params: dict[str, Any]) -> bool:
    return not all(name.endswith(_HARMLESS) for name in fit_params)


@dataclass
class Rows:
    """One side of a fold, with the arguments that its scorer takes."""

    X: Any
    y: Any
    params: dict[str, Any]


@dataclass(kw_only=True)
class WatchedFit:
    """`test` is None where only the clock is watched. `train` has its rows filled in by the fit."""

    estimator: Any
    growth: Growth
    scorer: Any
    test: Rows | None
    train: Rows | None
    opine: Callable[[Any, Any], Any] | None
    watch: CurveWatch | None = None
    _n_scored = 0

    def __post_init__(self) -> None:
        self._started, model = time.perf_counter(), final_step(self.estimator)[2]
        # The estimator keeps its own classes, so routing and callbacks see nothing of this.
        _intercept(model, self._grow)
        if self.train is not None:
            _intercept(self.estimator, self._note_training_rows)

    def _note_training_rows(self, fit: Callable[..., Any], X: Any, y: Any, **params: Any) -> None:
        if self.train is not None:
            self.train.X, self.train.y = X, y
        fit(X, y, **params)

    def _grow(self, fit: Callable[..., Any], X: Any, y: Any, **params: Any) -> None:
        _, leading, model = final_step(self.estimator)
        grower: Any = grower_of(model)
        lengths = list(self.growth.lengths)
        shortest = grower.shortest(model, params)
        is_staged = self.test and lengths and shortest is not None and shortest <= lengths[0]
        sides = [side for side in (self.test, self.train) if side and is_staged]
        # Once only, as a step may work in place or draw at random.
        # The training rows are copied, since the model may be about to fit that very array.
        rows = [_through(leading, copy.deepcopy(s.X) if s is self.train else s.X) for s in sides]

        growth = self.growth
        if grower.stops_itself(model, count_rows(X)):
            growth = growth._replace(is_open=False, stops_early=False)
        classes = np.unique(np.asarray(y) if rows and is_classifier(model) else [])
        # A learner refuses to watch a class that it has not met.
        is_known = not len(classes) or np.isin(sides[0].y, classes).all()
        can_guide = rows and growth.stops_early and is_known

        def score(index: int, predictor: Any) -> Any:
            return self.scorer(predictor, rows[index], sides[index].y, **sides[index].params)

        watch = self.watch = CurveWatch(
            growth=growth,
            lengths=lengths if is_staged else [grower.length(model)],
            rows=rows,
            target=sides[0].y if can_guide else None,
            patience=grower.patience,
            n_training_rows=count_rows(X),
            classes=classes,
            score=score,
            opine=self.opine,
            started=self._started,
        )
        grower.grow(model, partial(fit, X, y, **params), watch)
        if watch.would_take is not None:
            raise GivenUp(watch.would_take)
        watch.end(model)

    def score(self, estimator: Any, *data: Any, **params: Any) -> Any:
        """Stand in for the scorer, which is called on the test rows and then the training rows."""
        if self.watch is None or self.watch.curve is None:
            return self.scorer(estimator, *data, **params)
        self._n_scored += 1
        return self.watch.scores[max(self.watch.scores)][self._n_scored - 1]


def _intercept(estimator: Any, handler: Callable[..., None]) -> None:
    inner = vars(estimator).get("fit") or estimator.fit

    def fit(X: Any, y: Any = None, **params: Any) -> Any:
        vars(estimator).pop("fit", None)
        handler(inner, X, y, **params)
        return estimator

    estimator.fit = fit


def _through(steps: list[Any], X: Any) -> Any:
    for step in steps:
        # A resampler acts on training rows only.
        if hasattr(step, "transform") and not hasattr(step, "fit_resample"):
            X = step.transform(X)
    return X
