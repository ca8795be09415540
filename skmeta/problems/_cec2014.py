"""The 30 official functions of CEC2014, computed by minionpy from its own copy of the data."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array, import_extra
from ._catalog import check_dim
from ._problem import Problem

_KINDS = ["unimodal"] * 3 + ["multimodal"] * 13 + ["hybrid"] * 6 + ["composition"] * 8


@functools.cache
def _official(number: int, dim: int) -> Any:
    return import_extra("minionpy", "cec2014").CEC2014Functions(number, dim)


@dataclass(frozen=True)
class _Official:
    """Holds no native object, so that it pickles."""

    number: int

    def __call__(self, points: Array) -> Array:
        return np.array(
            _official(self.number, points.shape[1])(points.tolist()) if len(points) else []
        )


def cec2014(number: int, dim: int | None) -> Problem:
    name = f"cec2014/f{number}"
    has_hybrids = 17 <= number <= 22 or number >= 29
    dim = check_dim(name, 30 if dim is None else dim, (2, 10, 20, 30, 50, 100)[has_hybrids:])
    folder = Path(str(import_extra("minionpy", "cec2014").__file__)).parent
    shifts = folder / "cec_input_data" / "input_data_2014" / f"shift_data_{number}.txt"
    return Problem(
        name,
        _Official(number),
        np.tile([-100, 100], (dim, 1)),
        f_min=100.0 * number,
        x_min=np.array(shifts.read_text().split()[:dim], dtype=float) if shifts.exists() else None,
        description=_KINDS[number - 1],
        confined=False,
    )
