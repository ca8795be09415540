"""The scikit-learn estimator that searches for parameters."""

from ._estimator import MetaheuristicSearchCV
from ._migrations import provide_removed_classes
from ._one_standard_error import one_standard_error
from .reporting._importance import param_importances

provide_removed_classes()

__all__ = ["MetaheuristicSearchCV", "one_standard_error", "param_importances"]
