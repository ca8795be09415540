"""How scikit-learn's forests, boosters and networks grow.

They have no public way to be watched, so this uses private names. Should one of those go, the
search falls back on plain fits.
"""

import contextlib
import copy
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import is_classifier

from .._checks import Array, is_integer
from ._growing import Grower, Stage, Watch, predictor
from ._ranges import Params

# Above this many rows, histogram boosting stops early by default.
HISTOGRAM_STOPS_ABOVE = 10_000


class Forest(Grower):
    overfits = False

    def fair_length(self, model: Any) -> int:
        """The error falls with one over the trees. Probabilities need more, to keep clear of 0."""
        return 50 if hasattr(model, "predict_proba") else 20

    def length_name(self, model: Any) -> str:
        return "n_estimators"

    def shortest(self, model: Any, fit_params: Params) -> int | None:
        # A warm start draws the seeds of a plain fit only from a fresh generator.
        reseeds = model.random_state is None or is_integer(model.random_state)
        return 1 if reseeds and not model.oob_score else None

    def grow(self, model: Any, fit: Callable[..., Any], watch: Watch) -> None:
        if not self.shortest(model, {}):
            fit()
            return
        sums: list[Any] = [0.0] * len(watch.rows)
        n_summed, own, step = 0, model.warm_start, effective_n_jobs(model.n_jobs)
        method = "predict_proba" if is_classifier(model) else "predict"
        checked = cache(lambda: [model._validate_X_predict(rows) for rows in watch.rows])

        def stage() -> Stage:
            nonlocal n_summed
            for tree in model.estimators_[n_summed:]:
                for index, rows in enumerate(checked()):
                    sums[index] = sums[index] + getattr(tree, method)(rows, check_input=False)
            n_summed = len(model.estimators_)
            return Stage([predictor(model, watch, total / n_summed) for total in sums])

        length, model.warm_start = 0, True
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "class_weight presets")  # the data stay the same
            while length < watch.lengths[-1]:
                due = next(each for each in watch.lengths if each > length)
                length = model.n_estimators = min(due, length + max(step, length // 2))
                fit()
                if watch.after(length, stage):
                    break
        model.warm_start = own

    def cut(self, model: Any, length: int, mark: Any) -> None:
        model.estimators_, model.n_estimators = model.estimators_[:length], length


def _with_raw(model: Any, raw: Array) -> Any:
    """Return a copy that turns these sums of trees into predictions, as the model would."""
    twin, raw = copy.copy(model), raw.copy()
    twin._raw_predict = lambda *args, **kwargs: raw
    return twin


class GradientBoosting(Grower):
    def length_name(self, model: Any) -> str:
        return "n_estimators"

    def stops_itself(self, model: Any, n_rows: int) -> bool:
        return model.n_iter_no_change is not None

    def grow(self, model: Any, fit: Callable[..., Any], watch: Watch) -> None:
        stages = cache(lambda: [model._staged_raw_predict(rows) for rows in watch.rows])
        n_seen = 0

        def stage(length: int) -> Stage:
            nonlocal n_seen
            for _ in range(length - n_seen):
                sums = [next(each) for each in stages()]
            n_seen = length
            return Stage([_with_raw(model, raw) for raw in sums])

        fit(monitor=lambda index, *_: watch.after(index + 1, lambda: stage(index + 1)))

    def cut(self, model: Any, length: int, mark: Any) -> None:
        model.estimators_, model.n_estimators = model.estimators_[:length], length
        model.n_estimators_ = len(model.estimators_)
        for name in ("train_score_", "oob_improvement_", "oob_scores_"):
            if hasattr(model, name):
                setattr(model, name, getattr(model, name)[:length])


class HistogramBoosting(Grower):
    never_stopping: ClassVar[dict[str, Any]] = {"early_stopping": False}

    def length_name(self, model: Any) -> str:
        return "max_iter"

    def stops_itself(self, model: Any, n_rows: int) -> bool:
        if model.early_stopping == "auto":
            return n_rows > HISTOGRAM_STOPS_ABOVE
        return bool(model.early_stopping)

    def grow(self, model: Any, fit: Callable[..., Any], watch: Watch) -> None:
        """Its only step between rounds is its test for stopping, so that is turned on."""
        own, own_test = model.get_params(), model._should_stop
        stops_itself = self.stops_itself(model, watch.n_training_rows)
        checked = cache(lambda: [model._preprocess_X(rows, reset=False) for rows in watch.rows])
        sums: list[Array] = []
        n_summed, was_asked = 0, False

        def stage() -> Stage:
            nonlocal n_summed
            if not sums:
                start = model._baseline_prediction
                sums.extend(np.asfortranarray(np.tile(start, (len(X), 1))) for X in checked())
            for X, raw in zip(checked(), sums, strict=True):
                model._predict_iterations(X, model._predictors[n_summed:], raw, False, 1)
            n_summed = len(model._predictors)
            return Stage([_with_raw(model, raw) for raw in sums])

        def should_stop(scores: list[float]) -> bool:
            nonlocal was_asked
            was_asked = True
            told = bool(model._predictors) and watch.after(len(model._predictors), stage)
            return told or (stops_itself and own_test(scores))

        if not stops_itself:
            model.set_params(
                early_stopping=True, validation_fraction=None, scoring=lambda *_, **__: 0
            )
        model._should_stop = should_stop
        try:
            fit()
        finally:
            del model._should_stop
            model.set_params(**own)
        if not was_asked:
            raise RuntimeError("scikit-learn no longer calls _should_stop")
        model._scorer = None  # or it could not be pickled

    def cut(self, model: Any, length: int, mark: Any) -> None:
        model._predictors, model.max_iter = model._predictors[:length], length


class _Stop(Exception):
    pass


class Network(Grower):
    patience = 10
    rates = ()

    def fair_length(self, model: Any) -> int:
        """The learned settings need from 8 to 56 epochs."""
        return 30

    def length_name(self, model: Any) -> str:
        return "max_iter"

    def shortest(self, model: Any, fit_params: Params) -> int | None:
        return None if model.solver == "lbfgs" or model.early_stopping else 1

    def stops_itself(self, model: Any, n_rows: int) -> bool:
        return bool(model.early_stopping)

    def grow(self, model: Any, fit: Callable[..., Any], watch: Watch) -> None:
        own = model._update_no_improvement_count

        def stage() -> Stage:
            return Stage(
                [model] * len(watch.rows), copy.deepcopy((model.coefs_, model.intercepts_))
            )

        def after_epoch(*args: Any) -> None:
            own(*args)
            if watch.after(model.n_iter_, stage):
                raise _Stop

        model._update_no_improvement_count = after_epoch
        try:
            with contextlib.suppress(_Stop):
                fit()
        finally:
            del model._update_no_improvement_count

    def cut(self, model: Any, length: int, mark: Any) -> None:
        if mark is not None:
            model.coefs_, model.intercepts_ = mark
            model.n_iter_, model.loss_curve_ = length, model.loss_curve_[:length]
        model.max_iter = length
