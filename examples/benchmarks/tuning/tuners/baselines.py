"""The two baselines that any planner must beat. Both run live and in the replay.

The *floor* is the untuned model, on as many rows as it can fit in half of the time. *No planner*
is the learned settings in order and then random ones, each on every fold.
"""

import contextlib
import itertools
import math
from unittest import mock

import numpy as np

from skmeta.search.planning._history import WHOLE
from skmeta.search.planning._offer import Offer
from skmeta.search.planning._working_size import counted_rung

LEAST_ROWS = 100


def floor_rows(seconds_on, n_rows, max_time):
    """Return on how many rows a fit takes half of the time. Timing those fits is not charged."""
    rows = min(LEAST_ROWS, n_rows)
    seconds = seconds_on(rows)
    while rows < n_rows and seconds < max_time / 2:
        fewer, quicker = rows, seconds
        rows = min(2 * rows, n_rows)
        seconds = seconds_on(rows)
        if seconds > max_time / 2:
            part = math.log(max_time / 2 / quicker) / math.log(seconds / quicker)
            return round(fewer * (rows / fewer) ** part)
    return rows


class NoPlanner:
    """Gives every fold to the learned settings in order, and then to random ones."""

    is_rung_over = False

    def __init__(self, history, config, seed, clock=None):
        self._history, self._clock, self.rung = history, clock, counted_rung(config)
        rng = np.random.default_rng(seed)
        draws = (config.space.at(rng.random(config.space.dim)) for _ in range(100_000))
        self._candidates = itertools.chain(config.learned or config.defaults, draws)

    def why_closed(self):
        return None

    def offers(self, capacity):
        history, folds = self._history, list(range(self._history.n_splits))
        for candidate in self._candidates if len(history.running) < capacity else ():
            if not history.find(candidate):
                yield Offer(candidate, WHOLE, folds, "in turn")
            if len(history.running) >= capacity:
                return


@contextlib.contextmanager
def without_planner():
    """Make searches use `NoPlanner`. Their early stopping and their ensemble stay as they are."""
    with (
        mock.patch("skmeta.search.running._loop.Planner", NoPlanner),
        mock.patch("skmeta.search.running._runner.Pilot.offers", return_value=[]),
    ):
        yield
