"""Worker processes that can be killed one at a time. A joblib pool dies only as a whole."""

import faulthandler
import math
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from ._job import Job, Lost, RetryingWorkers, Task

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_job: Job


def _install(job: Job, filters: list[Any], parent: int) -> None:
    global _job
    _job = job
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _execute(task: Task, timeout: float) -> Any:
    # Should the parent be killed while native code holds the GIL, only this timer can act.
    if timeout < 1e8:
        faulthandler.dump_traceback_later(timeout + 30, exit=True, file=2)
    try:
        return _job(*task)
    finally:
        faulthandler.cancel_dump_traceback_later()


class _Process:
    def __init__(self, job: Job, threads: int) -> None:
        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_LIMITS}
        self.executor = ProcessPoolExecutor(max_workers=1, env=limits)
        self.future = self.executor.submit(_install, job, warnings.filters, os.getpid())
        self.index: int | None = None
        self.deadline = math.inf


class IsolatedWorkers(RetryingWorkers):
    def __init__(self, job: Job, count: int, timeout: float | None = None) -> None:
        super().__init__(job)
        self.count, self.timeout = count, timeout or math.inf
        self._processes: list[_Process] = []

    def attempt(self, tasks: dict[int, Task]) -> Iterator[tuple[int, Any]]:
        while tasks or any(process.index is not None for process in self._processes):
            self._dispatch(tasks)
            busy = [p for p in self._processes if p.index is not None or not p.future.done()]
            patience = min([p.deadline - time.monotonic() for p in busy] + [1.0])
            wait([p.future for p in busy], max(patience, 0), FIRST_COMPLETED)
            for process in busy:
                yield from self._collect(process)

    def _dispatch(self, tasks: dict[int, Task]) -> None:
        while len(self._processes) < min(self.count, len(tasks)):
            self._processes.append(_Process(self.job, max(1, cpu_count() // self.count)))
        for process in list(self._processes):
            if tasks and process.index is None and process.future.done():
                process.future.result()  # raises if the job could not be installed
                index = next(iter(tasks))
                try:
                    process.future = process.executor.submit(_execute, tasks[index], self.timeout)
                except BrokenProcessPool:  # it died while idle
                    self._kill(process)
                    continue
                del tasks[index]
                process.index, process.deadline = index, time.monotonic() + self.timeout

    def _collect(self, process: _Process) -> Iterator[tuple[int, Any]]:
        index, future = process.index, process.future
        if index is None:
            return
        if not future.done():
            if time.monotonic() >= process.deadline:
                self._kill(process)
                error = TimeoutError(f"The fit took longer than fit_timeout={self.timeout:g} s.")
                yield index, Lost(error, self.timeout)
        elif isinstance(future.exception(), BrokenProcessPool):
            self._kill(process)
        else:
            outcome = future.result()
            process.index, process.deadline = None, math.inf
            yield index, outcome

    def _kill(self, process: _Process) -> None:
        process.executor.shutdown(wait=True, kill_workers=True)
        self._processes.remove(process)

    def close(self) -> None:
        for process in list(self._processes):
            self._kill(process)
