"""A whole search space: the unit cube to candidates and back."""

import itertools
import math
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array, is_integer, is_number
from ._axes import Axis, Table, identify
from ._parsing import is_skopt_triple, parse_axis

MAX_PARAMETERS = 1_000


@dataclass(frozen=True, eq=False)
class Candidate:
    branch: int
    codes: dict[str, float]
    params: dict[str, Any]
    point: Array
    key: Hashable


class Space:
    """One coordinate picks the branch, and each parameter of each branch has its own.

    A parameter with one value has no coordinate, and those of other branches rest at 0.5.
    """

    def __init__(self, distributions: Any) -> None:
        branches = [distributions] if isinstance(distributions, Mapping) else distributions
        if not (
            isinstance(branches, list | tuple)
            and branches
            and all(isinstance(branch, Mapping) for branch in branches)
        ):
            raise ValueError(
                "param_distributions must be a dict or a non-empty list of dicts; "
                f"got {distributions!r}."
            )
        self.branches = [_parse_branch(branch) for branch in branches]
        self._selector = Table([str(index) for index in range(len(branches))])
        self.axes: list[Axis] = [self._selector] if len(branches) > 1 else []
        self.columns: list[dict[str, int]] = []
        for branch in self.branches:
            free = [name for name, axis in branch.items() if axis.size > 1]
            self.columns.append({name: len(self.axes) + i for i, name in enumerate(free)})
            self.axes.extend(branch[name] for name in free)
        self.axes = self.axes or [self._selector]
        self.dim = len(self.axes)
        if self.dim > MAX_PARAMETERS:
            raise ValueError(
                f"param_distributions has {self.dim:,} parameters to search; "
                f"the limit is {MAX_PARAMETERS:,}."
            )
        self.size = sum(
            math.prod(float(axis.size) for axis in branch.values()) for branch in self.branches
        )
        self._active = np.zeros((len(branches), self.dim), dtype=bool)
        self._active[:, 0] = len(branches) > 1
        for index, columns in enumerate(self.columns):
            self._active[index, list(columns.values())] = True
        self.n_active = max(map(len, self.columns))
        self.ordered = np.array([axis.ordered for axis in self.axes])
        widths = [1 if axis.ordered or axis.size <= 2 else int(axis.size) for axis in self.axes]
        self.groups = np.repeat(np.arange(self.dim), widths)
        self._unordered = [column for column, width in enumerate(widths) if width > 1]

    def features(self, points: Array) -> Array:
        """Encode snapped points. Unordered choices end up as far apart as two choices are."""
        features = points[:, self.groups]
        for column in self._unordered:
            axis = self.axes[column]
            chosen = axis.decode(points[:, column, None]) == np.arange(axis.size)
            features[:, self.groups == column] = chosen * math.sqrt(1 / 8)
        return features

    def branch_of(self, points: Array) -> Array:
        return self._selector.decode(points[..., 0])

    def free_columns(self, point: Array) -> Array:
        """Return the coordinates that make a difference at this point."""
        return self._active[self.branch_of(point)].nonzero()[0]

    def snap(self, points: Array) -> Array:
        """Move each row to the one point that stands for its candidate."""
        snapped = np.column_stack([axis.snap(points[:, i]) for i, axis in enumerate(self.axes)])
        return np.where(self._active[self.branch_of(points)], snapped, 0.5)

    def at(self, point: Array) -> Candidate:
        index = int(self.branch_of(point))
        columns = self.columns[index]
        codes = {
            name: float(axis.decode(point[columns[name]])) if name in columns else axis.middle()
            for name, axis in self.branches[index].items()
        }
        return self.candidate(index, codes)

    def candidate(self, branch: int, codes: dict[str, float]) -> Candidate:
        axes = self.branches[branch]
        point = np.full(self.dim, 0.5)
        point[0] = self._selector.encode(np.array(branch))
        for name, column in self.columns[branch].items():
            point[column] = axes[name].encode(np.array(codes[name]))
        params = {name: axis.value(codes[name]) for name, axis in axes.items()}
        return Candidate(branch, codes, params, np.clip(point, 0, 1), identify(params))

    def enumerate_finite(self) -> Iterator[Candidate]:
        """Yield the candidates of each branch that is small enough to list."""
        for index, axes in enumerate(self.branches):
            if all(axis.size <= 1e6 for axis in axes.values()):
                for codes in itertools.product(*(axis.codes() for axis in axes.values())):
                    yield self.candidate(index, dict(zip(axes, map(float, codes), strict=True)))

    def definition(self) -> list[dict[str, Any]]:
        return [{name: axis.definition() for name, axis in axes.items()} for axes in self.branches]


def _parse_branch(branch: Mapping[str, Any]) -> dict[str, Axis]:
    for name in branch:
        if not isinstance(name, str):
            raise ValueError(f"The names in param_distributions must be strings; got {name!r}.")
    written_for_skopt = any(map(is_skopt_triple, branch.values()))
    axes = {}
    for name in sorted(branch):
        spec = branch[name]
        try:
            axes[name] = parse_axis(spec)
        except ValueError as error:
            raise ValueError(f"Parameter {name!r} in param_distributions: {error}.") from None
        if isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec)):
            _warn_of_pair(name, spec, written_for_skopt)
    return axes


def _warn_of_pair(name: str, pair: Sequence[float], written_for_skopt: bool) -> None:
    kind = "Integer" if all(map(is_integer, pair)) else "Real"
    if kind == "Real" or written_for_skopt:
        warnings.warn(
            f"Parameter {name!r}: {pair!r} means two choices, as in scikit-learn. For a range "
            f"write {kind}{pair!r}; for two choices write a list.",
            stacklevel=2,
        )
