"""Collect the warnings of a fit, so that each kind can be given once when the search ends."""

import contextlib
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from ._pickling import has_name_in_script, look_up

_local, _lock = threading.local(), threading.Lock()
_n_collecting = 0
_show = warnings.showwarning


class _Caught(tuple[type[Warning], str]):
    """A category and a message. A script's own category returns from a worker by its name."""

    def __reduce__(self) -> tuple[Any, ...]:
        category, message = self
        if has_name_in_script(category):
            return _found_in_script, (category.__qualname__, message)
        return tuple, ((category, message),)


def _found_in_script(name: str, message: str) -> tuple[type[Warning], str]:
    try:
        return look_up("__main__", name), message
    except AttributeError:
        return UserWarning, f"{name}: {message}"


def kind_of(category: type[Warning], message: str) -> tuple[type[Warning], str]:
    """Warnings that differ only in their numbers are of one kind."""
    return category, re.sub(r"[-+.\d]+(e[-+]?\d+)?", "", message.strip().partition("\n")[0])


def _collect(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
    caught = getattr(_local, "caught", None)
    if caught is None:
        _show(message, category, *args, **kwargs)
    else:
        caught.setdefault(kind_of(category, str(message)), _Caught((category, str(message))))


@contextlib.contextmanager
def collecting_warnings() -> Iterator[dict[Any, tuple[type[Warning], str]]]:
    """Only showing is taken over, so filters act as ever. That is safe on threads."""
    global _n_collecting, _show
    with _lock:
        if warnings.showwarning is not _collect:
            _show, warnings.showwarning = warnings.showwarning, _collect
        _n_collecting += 1
        with warnings.catch_warnings():  # which makes Python forget what it has shown
            pass
    outer, _local.caught = getattr(_local, "caught", None), {}
    try:
        yield _local.caught
    finally:
        _local.caught = outer
        with _lock:
            _n_collecting -= 1
            if not _n_collecting and warnings.showwarning is _collect:
                warnings.showwarning = _show
