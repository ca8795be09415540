"""What goes to a worker, and what comes back if the worker does not."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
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

    def only(self, part: int) -> Self:
        """Return the job with this as its part 0, for workers that keep nothing."""
        return replace(self, parts=[self.parts[part]])


@dataclass
class Lost:
    """The outcome of a task that killed its worker or ran out of time."""

    error: Exception
    seconds: float = 0.0

    @classmethod
    def with_worker(cls) -> Self:
        return cls(RuntimeError("The worker died, as by a segmentation fault or lack of memory."))


def unreadable_job() -> RuntimeError:
    return RuntimeError(
        "The workers could not unpickle the estimator, function or data; the cause is shown "
        "above. A script's function that is wrapped by functools.lru_cache cannot be sent: move it "
        "to a module, or let minimize's fun return its constraints in a dict. Otherwise install "
        "the same packages and modules where the workers run, or use n_jobs=1."
    )


def use_filters(filters: Sequence[Any]) -> None:
    """Treat warnings in a worker process as its parent does."""
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]
