"""Minimize a function over a box, with constraints and integer variables."""

from ._minimize import minimize

__all__ = ["minimize"]
