"""Pick the workers that suit joblib's active backend."""

import multiprocessing

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend

from .._checks import is_integer
from ._isolated import IsolatedWorkers
from ._job import Job, Workers
from ._joblib import JoblibWorkers

_LOCAL_PROCESSES = ("LokyBackend", "MultiprocessingBackend", "SequentialBackend")


def open_workers(
    job: Job, n_jobs: int | None, pre_dispatch: int | str = "2*n_jobs", timeout: float | None = None
) -> Workers:
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
    backend, _ = get_active_backend()
    name, nested = type(backend).__name__, bool(backend.nesting_level)
    count = effective_n_jobs(n_jobs)
    if timeout is not None:
        # Inside a worker joblib switches to threads by itself, which is no choice of the user's.
        local = name in _LOCAL_PROCESSES or (nested and name == "ThreadingBackend")
        if not local or multiprocessing.current_process().daemon:
            raise ValueError(
                f"fit_timeout cannot stop a fit under joblib's {name}, nor from within a daemon "
                "process. Use the default backend, or fit_timeout=None."
            )
        return IsolatedWorkers(job, count, timeout)
    if name == "DaskDistributedBackend" and not nested:
        from ._dask import DaskWorkers

        return DaskWorkers(job, backend.client, backend.submit_kwargs)
    if count == 1:
        return Workers(job)
    return JoblibWorkers(job, count, pre_dispatch, backend.supports_return_generator)
