"""Fit a pipeline's leading steps once per fold, while their parameters are unchanged."""

import copy
import pickle
import time
from collections.abc import Hashable, Mapping
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from ._step_cache import StepCache


class SharedStep(BaseEstimator):
    """Stands in for a step during one fit. While `testing`, it is given the fold's test rows."""

    def __init__(self, step: Any, key: Hashable, cache: StepCache) -> None:
        self.step, self.key, self.cache = step, key, cache
        self.testing = False
        self.saved_fitting = self.saved_scoring = 0.0
        self._packed: bytes | None = None
        self._is_cached = False

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.step)

    def fitted(self) -> Any:
        if self._packed is not None:
            self.step, self._packed = pickle.loads(self._packed), None
        return self.step

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        self.fit_transform(X, y, **params)
        return self

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        cache, step_key, output_key = self.cache, (self.key, "step"), (self.key, "train")
        if (step := cache.get(step_key)) and (stored := cache.get(output_key)):
            (self._packed, self.saved_fitting), self._is_cached = step, True
            return pickle.loads(stored[0])
        started = time.perf_counter()
        if hasattr(self.step, "fit_transform"):
            output = self.step.fit_transform(X, y, **params)
        else:
            output = self.step.fit(X, y, **params).transform(X)
        seconds = time.perf_counter() - started
        self._is_cached = cache.put(output_key, output, seconds) and cache.put(
            step_key, self.step, seconds
        )
        return output

    def transform(self, X: Any) -> Any:
        if not (self.testing and self._is_cached):
            return self.fitted().transform(X)
        if stored := self.cache.get((self.key, "test")):
            self.saved_scoring = stored[1]
            return pickle.loads(stored[0])
        step, started = self.fitted(), time.perf_counter()
        output = step.transform(X)
        self.cache.put((self.key, "test"), output, time.perf_counter() - started)
        return output


def share_steps(
    pipeline: Pipeline, fold: Hashable, settings: Mapping[str, Hashable | None], cache: StepCache
) -> list[SharedStep]:
    """Put stand-ins in place of the leading steps, and return them.

    `settings` identifies each searched parameter's value, with None for one that will not recur.
    """
    if pipeline.memory is not None or pipeline.transform_input:
        return []
    shared, steps = [], list(pipeline.steps)
    for position, (name, step) in enumerate(steps[:-1]):
        if step is None or isinstance(step, str):
            continue
        later = {name for name, _ in steps[position + 1 :]}
        bearing = {k: v for k, v in settings.items() if k.partition("__")[0] not in later}
        if None in bearing.values() or not _is_repeatable(step):
            break
        shared.append(SharedStep(step, (fold, position, *sorted(bearing.items())), cache))
        steps[position] = name, shared[-1]
    pipeline.steps = steps
    return shared


def _is_repeatable(step: Any) -> bool:
    if not isinstance(step, BaseEstimator) or get_tags(step).non_deterministic:
        return False
    params = step.get_params()
    seeds = [params[name] for name in params if name.rpartition("__")[2] == "random_state"]
    return not any(seed is None for seed in seeds)


def with_real_steps(pipeline: Pipeline) -> Pipeline:
    """Return the pipeline as a plain fit would have left it."""
    real = copy.copy(pipeline)
    real.steps = [
        (name, step.fitted() if isinstance(step, SharedStep) else step)
        for name, step in pipeline.steps
    ]
    return real
