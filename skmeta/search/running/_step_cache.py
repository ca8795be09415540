"""Each process's store of fitted pipeline steps and their outputs."""

import math
import pickle
import threading
import uuid
import weakref
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

MAX_BYTES = 256 * 2**20
# Quicker work is not worth its memory, as with scaling. Nor is it worth unpickling.
_LEAST_SECONDS, _LEAST_SECONDS_PER_BYTE = 1e-3, 5e-9

_caches: "weakref.WeakValueDictionary[str, StepCache]" = weakref.WeakValueDictionary()
# joblib's workers keep nothing of a task, so the latest search's cache is held here.
_latest: "StepCache | None" = None


class StepCache:
    """Holds pickles, so that its size is known and no fit can change what another gets."""

    def __init__(self, token: str | None = None) -> None:
        self._token = token or uuid.uuid4().hex
        self._items: OrderedDict[Hashable, tuple[bytes, float]] = OrderedDict()
        self._lock = threading.Lock()
        self.n_bytes = 0
        _caches[self._token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _cache_of_this_process, (self._token,)

    def get(self, key: Hashable) -> tuple[bytes, float] | None:
        """Return a pickle, and the seconds that its value took to make."""
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
            return self._items.get(key)

    def put(self, key: Hashable, value: Any, seconds: float) -> bool:
        most = min(MAX_BYTES / 4, seconds / _LEAST_SECONDS_PER_BYTE)
        if seconds < _LEAST_SECONDS or _least_bytes(value) > most:
            return False
        try:
            packed = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        except Exception:  # as for a step that holds a lambda: it is fitted each time instead
            return False
        if len(packed) > most:
            return False
        with self._lock:
            self.n_bytes += len(packed) - len(self._items.pop(key, (b"",))[0])
            self._items[key] = packed, seconds
            while self.n_bytes > MAX_BYTES:
                self.n_bytes -= len(self._items.popitem(last=False)[1][0])
        return True


def _least_bytes(value: Any) -> int:
    """Tell without copying it that an output is too large."""
    if hasattr(value, "nnz"):
        return 8 * value.nnz
    return getattr(value, "nbytes", 4 * math.prod(getattr(value, "shape", ())))


def _cache_of_this_process(token: str) -> StepCache:
    global _latest
    _latest = _caches.get(token) or StepCache(token)
    return _latest
