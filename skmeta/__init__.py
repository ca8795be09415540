"""Tune scikit-learn models and minimize functions with metaheuristics."""

from .minimization import minimize
from .space import Categorical, Integer, Real

__version__ = "0.1.0"
__all__ = ["Categorical", "Integer", "Real", "minimize"]
