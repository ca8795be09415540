"""Workers from joblib's active backend."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from joblib.externals.loky.process_executor import TerminatedWorkerError
from sklearn.utils.parallel import Parallel, delayed

from ._isolated import IsolatedWorkers
from ._job import Job, Task, Workers


def _numbered(index: int, function: Callable[..., Any], *args: Any) -> tuple[int, Any]:
    return index, function(*args)


class _Abandoned(Exception):
    pass


class JoblibWorkers(Workers):
    in_process = False

    def __init__(self, job: Job, count: int, pre_dispatch: int | str, streams: bool) -> None:
        super().__init__(job)
        self.count = count
        self._stack = contextlib.ExitStack()
        self._results: Any = None
        self._isolated: IsolatedWorkers | None = None
        # One Parallel for the whole run, so that it maps each large array into memory once.
        self._parallel = self._stack.enter_context(
            Parallel(
                count,
                pre_dispatch=pre_dispatch,
                batch_size=1,
                return_as="generator_unordered" if streams else "list",
            )
        )

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        unfinished = dict(enumerate(tasks))
        if self._isolated is None:
            try:
                self._results = self._parallel(
                    delayed(_numbered)(index, self.job.function, self.job.parts[part], *args)
                    for index, (part, *args) in enumerate(tasks)
                )
                for index, outcome in self._results:
                    del unfinished[index]
                    yield index, outcome
                return
            except TerminatedWorkerError:
                # joblib cannot say which task did it, and would lose the others each time.
                self._isolated = IsolatedWorkers(self.job, self.count)
                self._stack.callback(self._isolated.close)
        indices = list(unfinished)
        for position, outcome in self._isolated.run(list(unfinished.values())):
            yield indices[position], outcome

    def close(self) -> None:
        # An error makes joblib kill busy workers, without the warning that closing gives.
        if hasattr(self._results, "throw"):
            with contextlib.suppress(_Abandoned):
                self._results.throw(_Abandoned())
        self._stack.close()
