"""Workers on a Dask cluster. joblib's own backend would send the data again for each task."""

import contextlib
import math
import os
import pickle
import queue
import threading
import time
import uuid
from collections import Counter
from collections.abc import Hashable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from distributed import KilledWorker, WorkerPlugin, get_worker, rejoin, secede
from distributed.worker import thread_state

from ._job import Job, unreadable_job
from ._pool import Died, Ended, RetryingWorkers

_RECOUNT_SECONDS = 0.5
_MAX_CANCELLATIONS = 3
_UNPICKLING = threading.Lock()
# The runs of this process, by name. Unpickling here would overwrite a script's classes with
# their copies, so a worker that is a thread of this process takes the originals.
_OWN_RUNS: "dict[tuple[int, str], DaskWorkers]" = {}


class _JobHolder(WorkerPlugin):
    """The scheduler hands a plugin to each worker once, also to those that join later.

    The job stays pickled until a task needs it. A worker that cannot read a plugin dies.
    """

    def __init__(self, job: Job) -> None:
        self._job: Any = cloudpickle.dumps(job)

    def job(self) -> Job:
        with _UNPICKLING:
            if isinstance(self._job, bytes):
                self._job = pickle.loads(self._job)
        return self._job


def _execute(name: str, task_id: int, packed: bytes) -> Any:
    """The task comes as bytes, since the scheduler too may be a thread of the user's process."""
    if own := _OWN_RUNS.get((os.getpid(), name)):
        return own.job(*next(each for each in list(own.unfinished.values()) if id(each) == task_id))
    try:
        job, task = get_worker().plugins[name].job(), pickle.loads(packed)
    except Exception as error:
        raise unreadable_job() from error
    return job(*task)


class DaskWorkers(RetryingWorkers):
    def __init__(self, job: Job, client: Any, submit_options: dict[str, Any]) -> None:
        super().__init__(job, 1)
        self._client, self._options = client, {**submit_options, "pure": False}
        self._name = f"skmeta-{uuid.uuid4().hex}"
        self._futures: dict[Any, Hashable] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._cancellations: Counter[Hashable] = Counter()
        self._counted_at = -math.inf
        with self._connected():
            client.register_plugin(_JobHolder(job), name=self._name)
        _OWN_RUNS[os.getpid(), self._name] = self
        # A run inside a task gives up its thread's slot, which its own tasks may need.
        self._seceded = False
        if hasattr(thread_state, "execution_state"):
            with contextlib.suppress(KeyError):  # it has done so already
                secede()
                self._seceded = True

    @property
    def count(self) -> int:
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            with self._connected():
                self._count = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._count

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """Name the true cause of whatever goes wrong once the client is gone."""
        cause = None
        if self._client.status == "running":
            try:
                yield
                return
            except Exception as error:
                if self._client.status == "running":
                    raise
                cause = error
        raise RuntimeError(
            "The Dask client was closed, or lost its scheduler, before the run had ended. With a "
            "checkpoint, the same call on a new client goes on from here."
        ) from cause

    def launch(self, key: Hashable) -> None:
        with self._connected():
            task = self.unfinished[key]
            packed = cloudpickle.dumps(task)
            future = self._client.submit(_execute, self._name, id(task), packed, **self._options)
            self._futures[future] = key
            future.add_done_callback(self._ended.put)

    def collect(self, seconds: float) -> Ended | None:
        with self._connected():
            try:
                future = self._ended.get(timeout=seconds)
            except queue.Empty:
                return None
            key = self._futures.pop(future)
            try:
                return key, future.result()
            except KilledWorker:
                return key, Died()
            except CancelledError:  # as by a restart of the cluster: no fault of the task's
                self._cancellations[key] += 1
                if self._cancellations[key] > _MAX_CANCELLATIONS:
                    raise
            finally:
                future.release()  # or Dask would compute it again if its worker died
        self.launch(key)
        return None

    def close(self) -> None:
        try:
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.unregister_worker_plugin(self._name)
        finally:
            del _OWN_RUNS[os.getpid(), self._name]
            if self._seceded:
                rejoin()
