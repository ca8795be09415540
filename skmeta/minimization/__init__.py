"""Minimize a function over a box, with constraints and integer variables."""

from ._minimize import minimize
from ._scipy import scipy_method

__all__ = ["minimize", "scipy_method"]
