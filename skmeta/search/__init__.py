"""The scikit-learn estimator that searches for parameters."""

from ._estimator import MetaheuristicSearchCV
from .reporting._importance import param_importances

__all__ = ["MetaheuristicSearchCV", "param_importances"]
