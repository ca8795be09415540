"""Ranges that the tree ensembles of every library share."""

from typing import Any

from .._checks import is_integer
from ..space._dimensions import Integer
from ._data import Data
from ._ranges import counts


def around(own: Any, fewer: float, more: float) -> Any:
    return is_integer(own) and counts(
        max(own / fewer, min(own, 5)), max(own * more, min(20 * own, 100))
    )


def leaf_size(d: Data, least: int = 1) -> Integer:
    return counts(least, max(least + 4, min(d.rows / 5, 500)))


def leaves(d: Data, most: int = 512) -> Integer:
    return counts(2, max(4, min(d.rows / 4, most)))
