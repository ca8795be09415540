"""skmeta's own optimizer, and the phases that it is made of."""

from ._portfolio import Portfolio

__all__ = ["Portfolio"]
