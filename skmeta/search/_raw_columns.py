"""Explain the failures that come from columns which are not numbers."""

import re
from dataclasses import dataclass, field
from typing import Any

from .._checks import is_number
from .._learners import final_step, kinds, unencoded_columns
from ..space._space import Space
from ._sklearn import configured
from .planning._history import Fit
from .planning._outcomes import Outcome, error_cause
from .reporting._report import label

# How scikit-learn, NumPy, LightGBM, XGBoost and CatBoost say that they need numbers.
_NEEDS_NUMBERS = re.compile(
    "could not convert string to float|argument must be a string or a real number"
    "|DTypePromotionError|could not be promoted|non-numeric data|Cannot cast .* to dtype float"
    "|dtypes must be int, float or bool|dtypes for data must be|Cannot convert .* to float"
    "|has dtype 'category' but is not in"
)
_REJECTS_NAN = re.compile("Input X contains NaN")
_REMEDY = (
    "To encode strings and dates and to fill in missing values, `pip install skrub` and tune "
    "skrub.tabular_pipeline(model) in place of the model, or put your own encoders before it."
)
_MOST_NAMED = 12


@dataclass
class RawColumns:
    estimator: Any
    X: Any
    space: Space
    _doomed: set[int] = field(default_factory=set)
    _has_worked: bool = False

    def check(self, fit: Fit, outcome: Outcome) -> None:
        """Raise if every branch failed on its columns, and no searched parameter can fix that."""
        self._has_worked |= not outcome.error
        if self._has_worked or not _NEEDS_NUMBERS.search(outcome.error or ""):
            return
        if not self._search_may_fix_columns(fit):
            self._doomed.add(fit.trial.candidate.branch)
        if len(self._doomed) < len(self.space.branches):
            return
        if hint := self.hint([outcome.error], fit.trial.candidate.params):
            cause = label(error_cause(outcome.error or ""), 300)
            raise ValueError(f"The model cannot be fitted to X. {hint}The fit failed with: {cause}")

    def _search_may_fix_columns(self, fit: Fit) -> bool:
        """Tell whether a searched choice, such as an encoder, could make the columns usable."""
        candidate = fit.trial.candidate
        prefix, _, model = final_step(self.estimator)
        for name, axis in self.space.branches[candidate.branch].items():
            choices = getattr(axis, "choices", [])
            if len(choices) < 2 or all(map(is_number, choices)):
                continue
            is_of_learner = name.startswith(prefix) and type(model).__name__ in kinds(model)
            is_about_columns = re.search("categor|_features$|estimator", name.removeprefix(prefix))
            if not is_of_learner or (is_about_columns and not name.endswith("max_features")):
                return True
        return False

    def hint(self, errors: list[str | None], params: dict[str, Any] | None = None) -> str:
        """Return sentences that name the columns behind these errors, or nothing."""
        text = "\n".join(filter(None, errors))
        if not hasattr(self.X, "columns"):
            return ""
        if _NEEDS_NUMBERS.search(text):
            names = unencoded_columns(configured(self.estimator, params or {}), self.X)
            return f"These columns are not numbers: {_listed(names)}. {_REMEDY} " * bool(names)
        if _REJECTS_NAN.search(text) and (names := _columns_with_gaps(self.X)):
            return f"These columns have missing values: {_listed(names)}. {_REMEDY} "
        return ""


def _columns_with_gaps(X: Any) -> list[Any]:
    if hasattr(X, "isna"):
        return list(X.columns[X.isna().any()])
    return [name for name in X.columns if X[name].null_count()] if hasattr(X, "null_count") else []


def _listed(names: list[Any]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more
