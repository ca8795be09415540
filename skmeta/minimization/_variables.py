"""Variables with names: from a dict of ranges to the coordinates of a box, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Array, suggest
from ..space._axes import Axis, Integers, Interval, Quantiles, Table
from ..space._space import parse_branch


class Variables:
    """A coordinate is the value itself where that is possible, so that its scale still shows.

    Otherwise it is the value's logarithm, its position among the choices, or its quantile.
    """

    def __init__(self, ranges: Mapping[str, Any]) -> None:
        if not ranges:
            raise ValueError("bounds has no variable; give at least one.")
        axes = parse_branch(ranges, "bounds")
        self._axes = {name: axes[name] for name in ranges}
        self.bounds = [_ends(axis) for axis in self._axes.values()]
        self.integers = [isinstance(axis, Integers | Table) for axis in self._axes.values()]
        self.unordered = [not axis.graded for axis in self._axes.values()]
        self.are_plain = all(map(_is_plain, self._axes.values()))

    def definition(self) -> list[Any]:
        return [[name, *axis.definition()] for name, axis in self._axes.items()]

    def values_at(self, point: Array) -> dict[str, Any]:
        pairs = zip(self._axes.items(), point.tolist(), strict=True)
        return {name: _value(axis, coordinate) for (name, axis), coordinate in pairs}

    def points_of(self, given: Any, argument: str) -> Array:
        """Read one dict of values, or a list of them."""
        dicts = [given] if isinstance(given, Mapping) else given
        if not (isinstance(dicts, list | tuple) and all(isinstance(d, Mapping) for d in dicts)):
            raise ValueError(
                f"bounds is a dict, so {argument} must be a dict or a list of dicts; "
                f"got {given!r:.200}."
            )
        rows = [self._point_of(values, argument) for values in dicts]
        return np.reshape(rows, (len(rows), len(self._axes)))

    def _point_of(self, values: Mapping[str, Any], argument: str) -> list[float]:
        for name in values.keys() - self._axes.keys():
            advice = suggest(str(name), self._axes)
            raise ValueError(f"{argument} has {name!r}, which is not in bounds. {advice}")
        point = []
        for name, axis in self._axes.items():
            if name not in values:
                raise ValueError(f"{argument} has no value for {name!r}.")
            value = values[name]
            is_whole = isinstance(axis, Integers) and isinstance(value, float) and value % 1 == 0
            if (code := axis.find(int(value) if is_whole else value)) is None:
                raise ValueError(f"{argument} has {name}={value!r}, which is outside its range.")
            point.append(_coordinate(axis, code))
        return point


def _is_plain(axis: Axis) -> bool:
    if isinstance(axis, Integers):
        return axis.step == 1
    return isinstance(axis, Interval) and not axis.log


def _coordinate(axis: Axis, code: float) -> float:
    if _is_plain(axis) or isinstance(axis, Table):
        return float(code)
    if isinstance(axis, Integers):
        return (code - axis.low) / axis.step
    return float(axis.encode(np.array(code)) if isinstance(axis, Quantiles) else np.log(code))


def _ends(axis: Axis) -> tuple[float, float]:
    if isinstance(axis, Interval):
        return _coordinate(axis, axis.low), _coordinate(axis, axis.high)
    return 0, axis.size - 1 if isinstance(axis, Table) else 1


def _value(axis: Axis, coordinate: float) -> Any:
    if _is_plain(axis) or isinstance(axis, Table):
        return axis.value(coordinate)
    if isinstance(axis, Integers):
        return axis.value(axis.low + coordinate * axis.step)
    if isinstance(axis, Interval):
        # Thirteen digits give back a value such as 0.001 as it was written.
        return min(max(float(f"{np.exp(coordinate):.13g}"), axis.low), axis.high)
    return axis.value(float(axis.decode(np.array(coordinate))))
