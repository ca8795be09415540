"""Make a ready space hold the candidates that the user wants tried."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._checks import is_number
from ..space._dimensions import Categorical
from ..space._parsing import parse_axis
from ._ranges import Range, including, listed
from ._registry import own_values


def with_values(space: Any, estimator: Any, candidates: Sequence[Mapping[str, Any]]) -> Any:
    """The user did not choose its ranges, and so cannot be asked to widen them."""
    *others, last = [space] if isinstance(space, dict) else space
    last, own = dict(last), own_values(estimator)
    for params in candidates:
        for name, value in params.items():
            if name in last or name in own:
                last[name] = _holding(last.get(name) or Categorical([own[name]]), name, value)
    return [*others, last] if others else last


def _holding(values: Range, name: str, value: Any) -> Range:
    if parse_axis(values).find(value) is not None:
        return values
    if not isinstance(values, Categorical):
        return including(values, name, value, None) or listed(values, value, float("inf"))
    choices = list(values.choices)
    larger = [is_number(each) and is_number(value) and each > value for each in choices]
    choices.insert([*larger, True].index(True), value)
    return Categorical(choices)
