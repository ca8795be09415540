"""Where each candidate's value of one parameter is drawn."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, is_number
from ..search.reporting._report import Report, label
from ..space._axes import identify


@dataclass
class Scale:
    """`places` is NaN for a candidate without the parameter. Choices are drawn at 0, 1, ..."""

    places: Array
    log: bool
    choices: list[str]

    def to_unit(self, places: Array) -> Array:
        stretch = np.log if self.log else np.asarray
        seen = stretch(self.places[~np.isnan(self.places)])
        if len(seen) == 0 or seen.min() == seen.max():
            return places * 0 + 0.5
        return (stretch(places) - seen.min()) / (seen.max() - seen.min())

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
        log = any(axis.log for axis in report.axes(name)) and not (places <= 0).any()
        return Scale(places, log and bool(values), [])
    distinct = {identify(value): value for value in values.values()}
    keys = sorted(distinct, key=lambda key: _sort_key(distinct[key]))
    places[list(values)] = [keys.index(identify(value)) for value in values.values()]
    return Scale(places, False, [label(distinct[key], 24) for key in keys])


def _sort_key(value: object) -> tuple[float, str]:
    return (float(str(value)), "") if is_number(value) else (np.inf, label(value))
