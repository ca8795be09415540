"""The names of the metrics, and which of them guides the search."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._checks import suggest, to_numpy
from .._learners import has_plain_probabilities, rewards_rare_classes
from ..space._space import Candidate
from ._arguments import Arguments
from ._sklearn import configured, one_scorer
from .running._fitting import FoldFitter


def guiding_scorer(search: Arguments, scorer: Any) -> Any:
    """Return the scorer that the search follows, or None if that is the estimator's own score."""
    metric = search.search_metric or (search.refit if isinstance(search.refit, str) else None)
    return None if search.scoring is None else one_scorer(scorer, metric)


def may_set_threshold(search: Arguments, y: Any) -> bool:
    is_blended = bool(search.ensemble) and is_classifier(search.estimator)
    return is_blended and len(np.unique(to_numpy(y))) == 2


def follows_log_loss(search: Arguments, fitter: FoldFitter, untuned: list[Candidate]) -> bool:
    """Tell whether to compare candidates by their log loss, since a threshold will follow.

    At a threshold of 0.5, F1 or a cost favours overfitted models, because they predict the rare
    class more often. But the log loss punishes class weights and ignores thresholds, and a user's
    own space may hold either. `untuned` has the user's estimator in each branch of the space.
    """
    is_automatic = isinstance(search.param_distributions, str) and search.search_metric is None
    return (
        is_automatic
        and rewards_rare_classes(guiding_scorer(search, fitter.scorer))
        and may_set_threshold(search, fitter.y)
        and not any(name.endswith("weight") for name in [*fitter.routed.fit, *fitter.routed.score])
        and all(has_plain_probabilities(configured(search.estimator, c.params)) for c in untuned)
    )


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
