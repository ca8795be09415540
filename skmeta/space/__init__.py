"""The ranges and choices that a search draws parameters from."""

from ._dimensions import Categorical, Integer, Real

__all__ = ["Categorical", "Integer", "Real"]
