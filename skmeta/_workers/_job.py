"""What every kind of worker pool has in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import sklearn

# The index of one of the job's parts, then further arguments.
Task: TypeAlias = tuple[Any, ...]


@dataclass
class Job:
    """All that tasks share, which a worker needs to be sent only once."""

    function: Callable[..., Any]
    parts: Sequence[Any]
    config: dict[str, Any] = field(default_factory=sklearn.get_config)

    def __call__(self, part: int, *args: Any) -> Any:
        with sklearn.config_context(**self.config):
            return self.function(self.parts[part], *args)


@dataclass
class Lost:
    """The outcome of a task that killed its worker or ran out of time."""

    error: Exception
    seconds: float = 0.0

    @classmethod
    def with_worker(cls) -> Self:
        return cls(RuntimeError("The worker died, as by a segmentation fault or lack of memory."))


class Workers:
    """Runs tasks in this process. Subclasses run them elsewhere."""

    count = 1
    in_process = True

    def __init__(self, job: Job) -> None:
        self.job = job

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Yield the index and the outcome of each task as it finishes."""
        for index, (part, *args) in enumerate(tasks):
            yield index, self.job.function(self.job.parts[part], *args)

    def close(self) -> None:
        """Stop whatever is still running."""


class RetryingWorkers(Workers):
    """Blames a task for a worker's death only if that happens again when it runs alone."""

    in_process = False

    def attempt(self, tasks: dict[int, Task]) -> Iterator[tuple[int, Any]]:
        """Like `run`, but pass over tasks whose worker died."""
        raise NotImplementedError

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        unfinished = dict(enumerate(tasks))
        for index, outcome in self.attempt(dict(unfinished)):
            del unfinished[index]
            yield index, outcome
        for index, task in unfinished.items():
            yield from list(self.attempt({index: task})) or [(index, Lost.with_worker())]
