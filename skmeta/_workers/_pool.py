"""What every kind of worker pool offers."""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeAlias

from ._job import Job, Lost, Task

Ended: TypeAlias = tuple[Any, Any]  # a task's key, and its outcome
# Waits are cut into pieces this long, so that callers notice a deadline or a larger cluster.
POLL_SECONDS = 0.1


class Workers:
    """Runs tasks in this process, as they are taken. Subclasses run them elsewhere."""

    in_process = True
    # False where a cancelled task would go on running in this process.
    can_cancel = True

    def __init__(self, job: Job, count: int = 1) -> None:
        self.job, self._count = job, count
        self.unfinished: dict[Hashable, Task] = {}

    @property
    def count(self) -> int:
        """How many tasks can run at once, as of now."""
        return self._count

    def start(self, key: Hashable, task: Task) -> None:
        self.unfinished[key] = task

    def take(self, seconds: float = POLL_SECONDS) -> Ended | None:
        """Return the next task to end, or None after `seconds`. A task's error is raised."""
        key = next(iter(self.unfinished))
        part, *args = self.unfinished.pop(key)
        return key, self.job.function(self.job.parts[part], *args)

    def close(self) -> None:
        """Cancel the unfinished tasks, and let the workers go."""

    def run(self, tasks: Sequence[Task]) -> Iterator[Ended]:
        """Yield the index and the outcome of each task as it ends."""
        for index, task in enumerate(tasks):
            self.start(index, task)
        while self.unfinished:
            if ended := self.take():
                yield ended


class Died:
    """The outcome of an attempt whose worker died."""


class RetryingWorkers(Workers):
    """Blames a task for a worker's death only if that happens again when it runs alone."""

    in_process = False

    def __init__(self, job: Job, count: int) -> None:
        super().__init__(job, count)
        self._held: deque[Hashable] = deque()
        self._suspects: deque[Hashable] = deque()
        self._n_launched = 0
        self._alone = False

    def launch(self, key: Hashable) -> None:
        raise NotImplementedError

    def collect(self, seconds: float) -> Ended | None:
        raise NotImplementedError

    def start(self, key: Hashable, task: Task) -> None:
        super().start(key, task)
        self._held.append(key)
        self._release()

    def take(self, seconds: float = POLL_SECONDS) -> Ended | None:
        self._release()
        if (ended := self.collect(seconds)) is None:
            return None
        key, outcome = ended
        was_alone, self._alone = self._alone, False
        self._n_launched -= 1
        if isinstance(outcome, Died) and not was_alone:
            self._suspects.append(key)
            return None
        del self.unfinished[key]
        return key, Lost.with_worker() if isinstance(outcome, Died) else outcome

    def _release(self) -> None:
        if self._suspects and not self._n_launched:
            self._alone, self._n_launched = True, 1
            self.launch(self._suspects.popleft())
        while self._held and not (self._suspects or self._alone):
            self._n_launched += 1
            self.launch(self._held.popleft())
