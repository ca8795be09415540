"""Minimize a function over a box, with constraints and integer variables."""

from ._minimize import minimize
from ._scipy import scipy_method
from .asking._minimizer import Minimizer

__all__ = ["Minimizer", "minimize", "scipy_method"]
