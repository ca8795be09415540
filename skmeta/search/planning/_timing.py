"""The parts of a fit's time, and how each grows with the rows."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ._outcomes import Outcome

# Kernel methods are about quadratic in the rows. A steeper measurement is taken for noise.
STEEPEST = 2.2
# On few rows, overhead hides much of a kernel method's growth: an SVM that measures a power of 1.4
# is quadratic. So for a fit that cannot be stopped, the excess over 1 counts this many times.
_HIDDEN_EXCESS = 3
# A learner's time that seems flat may hide a slope in its noise, of up to this fraction of it.
# A flat time of preprocessing, such as loading a model, is taken nearly at its word.
_HIDDEN_GROWTH, HIDDEN_IN_PREPROCESSING = 0.15, 0.02
# Shorter times than this are below the clock's resolution.
_LEAST_SECONDS = 1e-9


class Timing(NamedTuple):
    """The seconds of one fit. A learner that has no rounds counts as having one."""

    # The leading steps that all candidates share, which are paid for once on each fold.
    preprocessing: float
    # All else before the first round, such as binning.
    startup: float
    per_round: float
    scoring: float

    @classmethod
    def of(cls, outcome: Outcome, n_rounds: int) -> "Timing":
        in_fit, in_scoring = outcome.preprocessing
        before_rounds = min(max(outcome.startup, in_fit), outcome.fit_time)
        per_round = (outcome.fit_time - before_rounds) / n_rounds
        parts = in_fit + in_scoring, before_rounds - in_fit, per_round
        return cls(*np.maximum([*parts, outcome.score_time - in_scoring], _LEAST_SECONDS).tolist())

    def seconds(self, n_rounds: float) -> float:
        return self.preprocessing + self.startup + self.per_round * n_rounds + self.scoring

    def rounds_in(self, seconds: float) -> float:
        return (seconds - self.seconds(0)) / self.per_round

    def without_preprocessing(self) -> "Timing":
        return self._replace(preprocessing=0.0)


def at_rows(
    n_rows: float,
    measured_rows: Array,
    seconds: Array,
    hidden: float = _HIDDEN_GROWTH,
    steepest: float = STEEPEST,
    can_stop: bool = True,
) -> float:
    """Estimate a time at any number of rows, from measurements at rising numbers."""
    # A time that was too short to be measured says nothing of the slope.
    is_measured = seconds > _LEAST_SECONDS
    if is_measured[-1]:
        measured_rows, seconds = measured_rows[is_measured], seconds[is_measured]
    # More rows take no less time. If they seem to, the earlier fit paid for imports.
    seconds = np.minimum.accumulate(seconds[::-1])[::-1]
    if n_rows <= measured_rows[0] or len(seconds) == 1:
        return float(seconds[0] * n_rows / measured_rows[0])
    if n_rows <= measured_rows[-1]:
        return math.exp(np.interp(math.log(n_rows), np.log(measured_rows), np.log(seconds)))
    (few, many), (quick, slow) = measured_rows[-2:], seconds[-2:]
    power = math.log(slow / quick) / math.log(many / few)
    if 1 < power < 2 and not can_stop:
        power = min(1 + _HIDDEN_EXCESS * (power - 1), 2)
    power = min(power, steepest)
    # Below a power of one, the time is a fixed overhead plus a part in proportion to the rows.
    per_row = min(max(slow - quick, hidden * slow) / (many - few), slow / many)
    return float(max(slow * (n_rows / many) ** power, slow + per_row * (n_rows - many)))
