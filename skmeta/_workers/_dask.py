"""Workers on a Dask cluster. joblib's own backend would send the data again for each batch."""

import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker, WorkerPlugin, as_completed, get_worker

from ._job import Job, RetryingWorkers, Task


class _JobHolder(WorkerPlugin):
    """The scheduler hands a plugin to each worker once, also to those that join later."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _execute(name: str, task: Task) -> Any:
    return get_worker().plugins[name].job(*task)


class DaskWorkers(RetryingWorkers):
    def __init__(self, job: Job, client: Any, submit_options: dict[str, Any]) -> None:
        super().__init__(job)
        self.count = max(1, sum(client.nthreads().values()))
        self._client, self._options = client, {**submit_options, "pure": False}
        self._name = f"skmeta-{uuid.uuid4().hex}"
        self._futures: dict[Any, int] = {}
        client.register_plugin(_JobHolder(job), name=self._name)

    def attempt(self, tasks: dict[int, Task]) -> Iterator[tuple[int, Any]]:
        self._futures = {
            self._client.submit(_execute, self._name, task, **self._options): index
            for index, task in tasks.items()
        }
        for future in as_completed(list(self._futures)):
            try:
                outcome = future.result()
            except (KilledWorker, CancelledError):
                continue
            future.release()  # or Dask would compute it again if its worker died
            yield self._futures.pop(future), outcome

    def close(self) -> None:
        self._client.cancel(list(self._futures))
        self._client.unregister_worker_plugin(self._name)
