"""Keep our own small matrix work on one thread.

More threads make it many times slower on a busy machine, and round differently, so that a
seed would give another result inside a worker.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit holds for the whole process, so two threads could restore each other's value.
_LOCK = threading.RLock()


@functools.cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    with _LOCK, _libraries().limit(limits=1):
        yield
