"""The names of the metrics, and which of them guides the search."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._checks import suggest, to_numpy
from ._arguments import Arguments
from ._sklearn import one_scorer


def guiding_scorer(search: Arguments, scorer: Any) -> Any:
    """Return the scorer that the search follows, or None if that is the estimator's own score."""
    metric = search.search_metric or (search.refit if isinstance(search.refit, str) else None)
    return None if search.scoring is None else one_scorer(scorer, metric)


def may_set_threshold(search: Arguments, y: Any) -> bool:
    is_blended = bool(search.ensemble) and is_classifier(search.estimator)
    return is_blended and len(np.unique(to_numpy(y))) == 2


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
