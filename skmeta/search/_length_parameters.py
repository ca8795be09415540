"""Find in each branch the parameter, such as a number of trees, that one fit can score at many."""

from collections.abc import Iterator
from typing import Any

from sklearn.base import clone

from .._checks import is_integer
from .._learners import final_step, grower_of
from ..space._axes import Integers, Table
from ..space._space import Candidate, Space
from .planning._lengths import MOST_LISTED, Length
from .running._fitting import FoldFitter


def length_parameters(space: Space, own: list[Candidate], fitter: FoldFitter) -> dict[int, Length]:
    found = {each.branch: _length(space, each, fitter) for each in own if fitter.can_score_stages}
    return {branch: length for branch, length in found.items() if length}


def _length(space: Space, own: Candidate, fitter: FoldFitter) -> Length | None:
    prefix, _, model = final_step(_configured(fitter.estimator, own.params))
    if (grower := grower_of(model)) is None:
        return None
    name = prefix + grower.length_name(model)
    axis = space.branches[own.branch].get(name)
    counts = isinstance(axis, Table) and all(is_integer(n) and n > 0 for n in axis.choices)
    if (
        axis is None
        or not (counts or (isinstance(axis, Integers) and axis.low > 0))
        or axis.size < 2
    ):
        return None
    fit_params = {key.rpartition("__")[2]: value for key, value in fitter.routed.fit.items()}
    longest = own.params | {name: axis.value(axis.codes()[-1])}
    shortest = []
    for params in _variations(space, own.branch, longest, name):
        varied = final_step(_configured(fitter.estimator, params))[2]
        shortest.append(
            grower.shortest(varied, fit_params) if grower_of(varied) is grower else None
        )
    return None if None in shortest else Length(name, max(filter(None, shortest)))


def _variations(
    space: Space, branch: int, params: dict[str, Any], length: str
) -> Iterator[dict[str, Any]]:
    """A choice may replace the model, or change how it boosts."""
    yield params
    for name, axis in space.branches[branch].items():
        if isinstance(axis, Table) and name != length and not (axis.ordered and axis.size > 2):
            yield from (params | {name: choice} for choice in axis.choices[:MOST_LISTED])


def _configured(estimator: Any, params: dict[str, Any]) -> Any:
    return clone(estimator).set_params(**clone(params, safe=False)) if params else estimator
