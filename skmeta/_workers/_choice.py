"""Pick the workers that suit joblib's active backend."""

import contextlib
import multiprocessing

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend

from .._checks import is_integer
from ._isolated import IsolatedWorkers
from ._job import Job
from ._joblib import JoblibWorkers
from ._pool import Workers

_LOCAL_PROCESSES = ("LokyBackend", "MultiprocessingBackend", "SequentialBackend")


def open_workers(job: Job, n_jobs: int | None, timeout: float | None = None) -> Workers:
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
    backend, _ = get_active_backend()
    count = effective_n_jobs(n_jobs)
    if timeout is not None:
        # A preference for threads gives way. A requirement of them is an error here, and stands.
        with contextlib.suppress(ValueError):
            backend, _ = get_active_backend(prefer="processes")
        name = type(backend).__name__
        # Inside a worker joblib switches to threads by itself, which is no choice of the user's.
        local = name in _LOCAL_PROCESSES or (backend.nesting_level and name == "ThreadingBackend")
        if not local or multiprocessing.current_process().daemon:
            raise ValueError(
                f"fit_timeout cannot stop a fit under joblib's {name}, nor from within a daemon "
                "process. Use the default backend, or fit_timeout=None."
            )
        return IsolatedWorkers(job, count, backend, timeout)
    if type(backend).__name__ == "DaskDistributedBackend":
        from ._dask import DaskWorkers

        return DaskWorkers(job, backend.client, backend.submit_kwargs)
    return Workers(job) if count == 1 else JoblibWorkers(job, count, backend)
