"""Let an ensemble's models hold one object for leading steps that are the same."""

import copy
import hashlib
import pickle
from collections import Counter
from collections.abc import Hashable
from itertools import accumulate, takewhile
from types import FunctionType
from typing import Any

from sklearn import get_config
from sklearn.base import clone

from .._learners import (
    Slot,
    after_leading_slots,
    global_random_state,
    is_repeatable,
    leading_slots,
    may_change_input,
    seed_string_encoders,
)
from ._predictions import protected


class _Digester(pickle.Pickler):
    """Gives equal digests for objects of equal state, within one process."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        super().__init__(self, protocol=5)
        self.fast = True  # otherwise a pickle also records which equal parts are one object

    def write(self, data: Any) -> None:
        self.hash.update(memoryview(data).tobytes())

    def persistent_id(self, item: Any) -> int | None:
        return id(item) if isinstance(item, FunctionType | type) else None

    def reducer_override(self, item: Any) -> Any:
        # A text vectorizer stores an address, which differs from one worker to the next.
        if "_stop_words_id" in getattr(item, "__dict__", ()):
            return type(item), (), vars(item) | {"_stop_words_id": None}
        return NotImplemented


def _state_of(step: Any) -> Hashable:
    digester = _Digester()
    try:
        digester.dump(step)
    except Exception:  # what cannot be compared is not shared
        return id(step)
    return digester.hash.digest()


def _keys(slots: list[Slot]) -> list[Hashable]:
    """A step's key covers the steps before it too."""
    return list(accumulate((_state_of(slot.step),) for slot in slots))


def share_fitted_steps(models: list[Any]) -> None:
    first_seen: dict[Hashable, Any] = {}
    for model in models:
        slots = list(leading_slots(model))
        for slot, key in zip(slots, _keys(slots), strict=True):
            slot.put(first_seen.setdefault(key, slot.step))


def fit_together(estimators: list[Any], X: Any, y: Any, params: list[dict[str, Any]]) -> list[Any]:
    """Return a fitted copy of each estimator. Leading steps that are alike are fitted once."""
    models = [seed_string_encoders(clone(each)) for each in estimators]
    slots = [_shareable_slots(model, own) for model, own in zip(models, params, strict=True)]
    keys = list(map(_keys, slots))
    n_users = Counter(key for own in keys for key in own)
    fitted: dict[Hashable, tuple[Any, Any]] = {}
    for model, own_slots, own_keys, own_params in zip(models, slots, keys, params, strict=True):
        rows, done = X, []
        for slot, key in zip(own_slots, own_keys, strict=True):
            if n_users[key] < 2:
                break
            is_random = False
            if key not in fitted:
                before = global_random_state()
                fitted[key] = slot.step, _fit_transform(slot.step, rows, y)
                is_random = global_random_state() != before
            step, rows = fitted.pop(key) if is_random else fitted[key]
            done.append((slot, step))
            if is_random:  # so each model gets a draw of its own, as in a plain fit
                break
        _fit_the_rest(model, done, rows, y, own_params)
    return models


def _shareable_slots(model: Any, params: dict[str, Any]) -> list[Slot]:
    def is_shareable(slot: Slot) -> bool:
        pipeline = slot.pipeline
        routes = get_config()["enable_metadata_routing"] or pipeline.transform_input
        has_params = any(routes or name.startswith(f"{slot.path}__") for name in params)
        return not (has_params or pipeline.memory is not None) and is_repeatable(slot.step)

    return list(takewhile(is_shareable, leading_slots(model)))


def _fit_transform(step: Any, X: Any, y: Any) -> Any:
    X = protected(X, step)
    if hasattr(step, "fit_transform"):
        return step.fit_transform(X, y)
    return step.fit(X, y).transform(X)


def _fit_the_rest(
    model: Any, done: list[tuple[Slot, Any]], X: Any, y: Any, params: dict[str, Any]
) -> None:
    """X is the output of the steps that are `done`."""
    for slot, _ in done:
        slot.put("passthrough")
    rest = [*(slot.step for slot in leading_slots(model)), after_leading_slots(model)]
    model.fit(copy.deepcopy(X) if any(map(may_change_input, rest)) else X, y, **params)
    for slot, step in done:
        slot.put(step)
