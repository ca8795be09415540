"""The names of the metrics, and which of them guides the search."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._checks import suggest


@dataclass
class Metrics:
    """`names` stays empty with a single metric. `guide` is None where the user named none."""

    guide: str | None
    check_refit: Callable[[list[str]], None]
    names: list[str] = field(default_factory=list)

    def notice(self, scores: Any) -> None:
        """A scorer that returns a dict shows its metrics only with its first fit."""
        if self.names or not isinstance(scores, dict):
            return
        self.names = list(scores)
        self.guide = self.guide or self.names[0]
        if self.guide not in self.names:
            raise ValueError(
                f"search_metric or refit names {self.guide!r}, which scoring does not give. "
                + suggest(self.guide, self.names)
            )
        self.check_refit(self.names)

    @property
    def label(self) -> str:
        """How the guiding metric ends its keys in cv_results_."""
        return self.guide if self.names and self.guide else "score"
