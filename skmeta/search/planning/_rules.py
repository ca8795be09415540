"""What a plan must keep to: the space, the budgets and the width of the stream."""

import math
from dataclasses import dataclass, field
from typing import Protocol

from ...optimizers import Optimizer
from ...space._constraint import Constraint
from ...space._space import Candidate, Space
from ._history import MAX_STAGES, History, Trial
from ._lengths import Lengths
from ._tactics import Tactics

# What a candidate costs on average under racing, in stages.
_STAGES_PER_CANDIDATE = 2.5
# With only the clock to go by, sizes are chosen as for this many candidates.
_OPEN_ENDED_CANDIDATES = 200
# Enough to keep pace with random search on 16 workers. Each fit more is a blinder choice.
_USUAL_WIDTH = 16
# Shorter searches get this many times the root of their number of stages.
_SHORT_WIDTH = 1.45
# Longer searches can afford to leave this fraction of their fits unseen.
_UNSEEN_FRACTION = 1 / 16
_MAX_WIDTH = 256
# Each subsample has this many times the rows of the one before.
GROWTH = 3
_SMALL_DATA = 2_000
# Fewer rows than these say little about more: at a third or a ninth, and below that.
_LEAST_ROWS, _LEAST_ROWS_FAR_BELOW, _LEAST_FORCED_ROWS = 400, 1_500, 20
_LEAST_PROBE_ROWS = 60
_FRACTIONS = [float(GROWTH**-depth) for depth in range(20, 0, -1)]


def screening_fractions(n_rows: int, forced: bool) -> list[float]:
    if n_rows < _SMALL_DATA and not forced:
        return []
    least = _LEAST_FORCED_ROWS if n_rows < _SMALL_DATA else _LEAST_ROWS
    return [f for f in _FRACTIONS if n_rows * f >= (least if f > 0.1 else _LEAST_ROWS_FAR_BELOW)]


def probing_fractions(n_rows: int) -> list[float]:
    """It takes two probes to tell how time grows with the rows."""
    if n_rows < _LEAST_FORCED_ROWS * GROWTH**2:
        return []
    return [f for f in _FRACTIONS if f > 0.1 or n_rows * f >= _LEAST_PROBE_ROWS]


class Ensemble(Protocol):
    def wanted(self, history: History) -> list[Trial]:
        """Return the unfinished rows that it would take, most wanted first."""


@dataclass(frozen=True, kw_only=True)
class Rules:
    """A limit that is not set is infinite. `own` is the estimator's candidate in each branch."""

    space: Space
    constraint: Constraint
    lengths: Lengths
    optimizer: Optimizer
    initial: list[Candidate]
    own: list[Candidate]
    n_splits: int
    n_iter: float
    max_fits: float
    patience: float
    surrogate: bool
    racing: bool
    batch_size: int | None
    metric: str | None
    learned: list[Candidate] = field(default_factory=list)
    # The fractions of one fold's training rows to screen on and to time fits on, smallest first.
    screenings: list[float] = field(default_factory=list)
    probes: list[float] = field(default_factory=list)
    subsampled_fold: int = 0
    ensemble: Ensemble | None = None
    tactics: Tactics = field(default_factory=Tactics)

    @property
    def counted(self) -> bool:
        return min(self.n_iter, self.max_fits) < math.inf

    @property
    def folds_per_stage(self) -> int:
        return math.ceil(self.n_splits / MAX_STAGES) if self.racing else self.n_splits

    @property
    def fits_per_candidate(self) -> float:
        return min(self.n_splits, _STAGES_PER_CANDIDATE * self.folds_per_stage)

    @property
    def expected_candidates(self) -> int:
        expected = min(self.n_iter, self.max_fits / self.fits_per_candidate)
        return max(1, int(expected)) if self.counted else _OPEN_ENDED_CANDIDATES

    @property
    def width(self) -> int:
        """How many fits may run unseen when the next is chosen. It never follows the workers."""
        if self.batch_size is not None:
            return self.batch_size * self.folds_per_stage
        fits = min(self.expected_candidates, self.space.size) * self.fits_per_candidate
        usual = min(_USUAL_WIDTH, _SHORT_WIDTH * math.sqrt(fits / self.folds_per_stage))
        # The folds of one stage are one choice, so they cost less than as many separate ones.
        usual *= math.sqrt(self.folds_per_stage)
        return round(min(_MAX_WIDTH, max(usual, _UNSEEN_FRACTION * fits, self.folds_per_stage)))
