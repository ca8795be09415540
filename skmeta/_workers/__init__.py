"""Start a task, take the next that ends, cancel: here, in joblib's workers or on Dask."""

from ._choice import open_workers
from ._job import Job, Lost, Task
from ._pool import POLL_SECONDS, Workers

__all__ = ["POLL_SECONDS", "Job", "Lost", "Task", "Workers", "open_workers"]
