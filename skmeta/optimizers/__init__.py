"""The algorithms, each driven by ``ask()`` and ``tell(values)``."""

from ._ant_bm import ANTBM
from ._base import Optimizer
from ._fractal_search import FractalSearch
from ._fssa import FSSA
from ._portfolio import Portfolio
from ._sca import SCA
from ._sfs import SFS
from ._sfs_de import SFSDE

__all__ = ["ANTBM", "FSSA", "SCA", "SFS", "SFSDE", "FractalSearch", "Optimizer", "Portfolio"]
