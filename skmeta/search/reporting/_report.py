"""What a fitted search keeps for its summary, importances and plots."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Protocol

from sklearn.utils.validation import check_is_fitted

from ..._checks import Array
from ...space._axes import Axis
from ...space._space import Candidate, Space
from ..ensembling._building import Blend
from ._screenings import Spending


class Fitted(Protocol):
    """The public attributes of a fitted search that reports read."""

    estimator: Any
    max_time: float | None
    cv_results_: dict[str, Any]
    screening_results_: dict[str, Any]
    best_params_: dict[str, Any]
    n_fits_: int
    n_splits_: int
    stop_reason_: str


@dataclass
class Report:
    space: Space
    candidates: list[Candidate]
    metric: str
    failures: Counter[str]
    spending: Spending
    # The space that "auto" stood for.
    ready_space: Any
    seconds: float = 0.0
    hints: list[str] = field(default_factory=list)
    blend: Blend | None = None

    def scores(self, search: Fitted) -> Array:
        return search.cv_results_[f"mean_test_{self.metric}"]

    def axes(self, name: str) -> list[Axis]:
        return [branch[name] for branch in self.space.branches if name in branch]

    def varying(self) -> list[str]:
        """Return the parameters that have more than one value, within or across branches."""
        names = sorted({name for branch in self.space.branches for name in branch})
        selectors = self.selectors()
        return [
            name
            for name in names
            if any(axis.size > 1 for axis in self.axes(name)) or name in selectors
        ]

    def selectors(self) -> list[str]:
        """Return the parameters whose one value per branch tells the branches apart."""
        branches = self.space.branches
        fixed = {name for axes in branches for name, axis in axes.items() if axis.size == 1}
        return [
            name
            for name in sorted(fixed)
            if len({repr(axis.definition()) for axis in self.axes(name)}) > 1
        ]


def report_of(search: Any) -> Report:
    if not hasattr(search, "summary"):
        raise TypeError(f"Expected a fitted MetaheuristicSearchCV; got {type(search).__name__}.")
    check_is_fitted(search, "cv_results_")
    return search._report


def whole_rows(search: Fitted) -> Array:
    return search.cv_results_["n_splits_evaluated"] == search.n_splits_


def label(value: Any, width: int = 40) -> str:
    """Return a value as one short line of text."""
    text = (
        f"{value:.4g}"
        if isinstance(value, float)
        else getattr(value, "__name__", None) or str(value)
    )
    text = "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))
    return text if len(text) <= width else text[: width - 3] + "..."
