"""The space that "auto" stands for in one search."""

import ast
from collections import defaultdict
from typing import Any

from .._journal import older_records
from .._learners import (
    Use,
    final_step,
    grower_of,
    ready_space,
    rewards_rare_classes,
    space_of_choices,
    with_values,
)
from ..space._dimensions import Categorical
from ..space._space import Space
from ._arguments import Arguments
from ._metrics import guiding_scorer, may_set_threshold
from ._settings import check_initial_params
from ._several_learners import STEP, with_initial_values
from ._sklearn import has_raw_rows
from .running._checkpoint import identify_search
from .running._fitting import FoldFitter
from .running._folds import Folds
from .running._stored_candidates import Locator


def automatic_space(search: Arguments, fitter: FoldFitter, folds: Folds, seed: int) -> Any:
    """Return None if the user has given a space."""
    if not (isinstance(search.param_distributions, str) and search.param_distributions == "auto"):
        return None
    fewest_rows = min(map(folds.training_rows, range(len(folds.whole))))
    scorer, X, y = guiding_scorer(search, fitter.scorer), fitter.X, fitter.y
    sets_threshold = rewards_rare_classes(scorer) and may_set_threshold(search, y)
    use = Use(scorer, fewest_rows, has_raw_rows(fitter.routed), sets_threshold)
    initial = check_initial_params(search.initial_params)
    if search._learners is not None:
        branches = space_of_choices(search.estimator, X, y, use, {STEP: search._learners})
        return [with_initial_values(branch, initial) for branch in branches]

    def space_for(use: Use) -> Any:
        return with_values(ready_space(search.estimator, X, y, use), search.estimator, initial)

    ready = space_for(use)
    if search.checkpoint is None:
        return ready
    records = older_records(
        search.checkpoint, lambda: identify_search(search, fitter, Space(ready), folds, seed, True)
    )
    if records and sets_threshold:  # older releases searched class weights
        ready = space_for(use._replace(sets_threshold=False))
    space = Space(ready)
    outside = _branches_outside(
        records, Locator(space, search.estimator), _length_name(search.estimator)
    )
    return [*([ready] if isinstance(ready, dict) else ready), *outside] if outside else ready


def _length_name(estimator: Any) -> str | None:
    prefix, _, model = final_step(estimator)
    return prefix + grower.length_name(model) if (grower := grower_of(model)) else None


def _branches_outside(
    records: list[dict[str, Any]], locator: Locator, length: str | None
) -> list[dict[str, Any]]:
    """Return branches for stored candidates that lie outside today's ranges.

    An older release had other ranges, and its candidates must stay in cv_results_ after a resume.
    """
    values: dict[frozenset[str], dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        for described in record.get("new", [record] if "params" in record else []):
            if locator.locate(described) is None:
                for name, value in described["params"].items():
                    is_tuple = isinstance(value, str) and value.startswith("(")
                    value = ast.literal_eval(value) if is_tuple else value
                    values[frozenset(described["params"])][name].append(value)
                    if name == length and described.get("curve"):  # any may be in cv_results_
                        values[frozenset(described["params"])][name] += map(
                            int, described["curve"]["test"]
                        )
    return [
        {name: Categorical(list(dict.fromkeys(seen))) for name, seen in branch.items()}
        for branch in values.values()
    ]
