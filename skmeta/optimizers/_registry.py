"""Optimizers by name."""

from sklearn.base import clone

from .._checks import suggest
from ._ant_bm import ANTBM
from ._base import Optimizer
from ._fractal_search import FractalSearch
from ._fssa import FSSA
from ._portfolio import Portfolio
from ._sca import SCA
from ._sfs import SFS
from ._sfs_de import SFSDE

OPTIMIZERS: dict[str, type[Optimizer]] = {
    "auto": Portfolio,
    "sfs": SFS,
    "sfs-de": SFSDE,
    "fssa": FSSA,
    "ant-bm": ANTBM,
    "sca": SCA,
    "fs": FractalSearch,
}


def make_optimizer(choice: str | Optimizer, argument: str) -> Optimizer:
    """Return a new optimizer, so that the user's own is never changed."""
    if isinstance(choice, Optimizer):
        return clone(choice)
    if not isinstance(choice, str):
        raise ValueError(
            f"{argument} must be one of {', '.join(map(repr, OPTIMIZERS))}, or an optimizer "
            f"instance such as SFS(); got {choice!r}."
        )
    if choice.lower() not in OPTIMIZERS:
        raise ValueError(f"Unknown {argument} {choice!r}. {suggest(choice.lower(), OPTIMIZERS)}")
    return OPTIMIZERS[choice.lower()]()
