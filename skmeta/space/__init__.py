"""The ranges and choices that a search draws parameters from."""

from ._dimensions import Categorical, Integer, Real
from ._ready import suggest_space

__all__ = ["Categorical", "Integer", "Real", "suggest_space"]
