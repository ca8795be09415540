"""Run tasks here, in joblib's workers or on a Dask cluster, and outlive a worker's death."""

from ._choice import open_workers
from ._job import Job, Lost, Task, Workers

__all__ = ["Job", "Lost", "Task", "Workers", "open_workers"]
