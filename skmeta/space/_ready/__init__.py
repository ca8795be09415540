"""Ready spaces: a table of ranges, and the walk that finds an estimator's steps."""

from ._table import unset_values
from ._walk import ready_space, suggest_space

__all__ = ["ready_space", "suggest_space", "unset_values"]
