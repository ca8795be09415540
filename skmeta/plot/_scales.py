"""Where each candidate's value of one parameter is drawn."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, is_number
from ..search.reporting._report import Report, label
from ..space._axes import Axis, identify


@dataclass
class Scale:
    """`places` is NaN for a candidate without the parameter. Choices are drawn at 0, 1, ..."""

    places: Array
    log: bool
    choices: list[str]
    # A log scale that must also show zero is linear below this value.
    linear_below: float | None = None

    def _stretch(self, places: Array) -> Array:
        if self.linear_below:
            return np.arcsinh(places / self.linear_below)
        return np.log(places) if self.log else places

    def to_unit(self, places: Array) -> Array:
        seen = self._stretch(self.places[~np.isnan(self.places)])
        if len(seen) == 0 or seen.min() == seen.max():
            return places * 0 + 0.5
        return (self._stretch(places) - seen.min()) / (seen.max() - seen.min())

    def marks(self, most: int = 5) -> tuple[Array, list[str]]:
        """Return a few places that were tried, and their labels."""
        if self.choices:
            return np.arange(len(self.choices), dtype=float), self.choices
        seen = np.unique(self.places[~np.isnan(self.places)])
        if len(seen):
            distances = np.abs(self.to_unit(seen) - np.linspace(0, 1, most)[:, None])
            seen = np.unique(seen[distances.argmin(axis=1)[distances.min(axis=1) < 0.1]])
        return seen, [f"{place:.0f}" if place % 1 == 0 else f"{place:.3g}" for place in seen]


def scale_of(report: Report, name: str) -> Scale:
    values = {row: c.params[name] for row, c in enumerate(report.candidates) if name in c.params}
    places = np.full(len(report.candidates), np.nan)
    if all(is_number(value) and np.isfinite(value) for value in values.values()):
        places[list(values)] = list(values.values())
        positive = places[places > 0]
        log = any(map(_is_logarithmic, report.axes(name))) and positive.size > 0
        has_zero = log and (places <= 0).any()
        return Scale(places, log, [], float(positive.min()) if has_zero else None)
    distinct = {identify(value): value for value in values.values()}
    keys = sorted(distinct, key=lambda key: _sort_key(distinct[key]))
    places[list(values)] = [keys.index(identify(value)) for value in values.values()]
    return Scale(places, False, [label(distinct[key], 24) for key in keys])


def _is_logarithmic(axis: Axis) -> bool:
    """Count a list of choices as logarithmic too, if they crowd at its low end."""
    positive = [each for each in getattr(axis, "choices", []) if is_number(each) and each > 0]
    if axis.log or len(positive) < 4:
        return axis.log
    low, middle, high = np.quantile(positive, [0, 0.5, 1])
    return bool(high - middle > 2.5 * (middle - low))


def _sort_key(value: object) -> tuple[float, str]:
    return (float(str(value)), "") if is_number(value) else (np.inf, label(value))
