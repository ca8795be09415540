"""Run a search until it needs results, and pause it there.

The search calls SciPy's solvers, which cannot be paused in any other way than in a thread. Only one
of the two threads runs at any time.
"""

import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class _Closed(BaseException):
    pass


class Paused:
    """`function` takes a function that sends a request to the caller, and returns the reply."""

    def __init__(self, function: Callable[[Callable[[Any], Any]], Any]) -> None:
        self._requests: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._replies: SimpleQueue[Any] = SimpleQueue()
        # What the function has returned, once it has.
        self.result: Any = None
        threading.Thread(target=self._run, args=[function], name="skmeta", daemon=True).start()

    def _run(self, function: Callable[[Callable[[Any], Any]], Any]) -> None:
        with contextlib.suppress(_Closed):
            self._wait()
            try:
                self._requests.put(("returned", function(self._request)))
            except _Closed:
                raise
            except BaseException as error:
                self._requests.put(("raised", error))

    def _request(self, request: Any) -> Any:
        self._requests.put(("asked", request))
        return self._wait()

    def _wait(self) -> Any:
        if (reply := self._replies.get()) is _Closed:
            raise _Closed
        return reply

    def resume(self, reply: Any = None) -> Any:
        """Return the next request, or None if the function has returned."""
        self._replies.put(reply)
        kind, value = self._requests.get()
        if kind == "raised":
            raise value
        if kind == "returned":
            self.result = value
        return value if kind == "asked" else None

    def close(self) -> None:
        self._replies.put(_Closed)
