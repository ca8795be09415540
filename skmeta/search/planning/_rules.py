"""What a plan must keep to: the space, the budgets and the width of the stream."""

import math
from dataclasses import dataclass

from ...optimizers import Optimizer
from ...space._space import Candidate, Space
from ._ledger import MAX_STAGES

# What a candidate costs on average under racing, in stages.
_STAGES_PER_CANDIDATE = 2.5
# With only the clock to go by, sizes are chosen as for this many candidates.
_OPEN_ENDED_CANDIDATES = 200
# Enough to keep pace with random search on 16 workers. Each fit more is a blinder choice.
_USUAL_WIDTH = 16
# Shorter searches get this many times the root of their number of stages.
_SHORT_WIDTH = 1.45
# Longer searches can afford to leave this share of their fits unseen.
_UNSEEN_SHARE = 1 / 16
_MAX_WIDTH = 256


@dataclass
class Rules:
    """A limit that is not set is infinite. `own` is the estimator's candidate in each branch."""

    space: Space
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
        return round(min(_MAX_WIDTH, max(usual, _UNSEEN_SHARE * fits, self.folds_per_stage)))
