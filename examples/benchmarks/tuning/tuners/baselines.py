"""The two baselines that any planner must beat. Both run live and in the replay.

The *floor* is the untuned model, on as many rows as it can fit in half of the time. *No planner*
is the learned settings in order and then random ones, each on every fold.
"""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from skmeta.search.planning._growth import growth_of
from skmeta.search.planning._history import Dropped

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


@dataclass(kw_only=True)
class PlainLoop:
    """Gives every fold to the learned settings in order, and then to random ones."""

    stream: Any
    dispatcher: Any
    deadline: Any
    seed: int

    def _fits(self):
        rules, history = self.stream.rules, self.stream.history
        rng = np.random.default_rng(self.seed)
        draws = (rules.space.at(rng.random(rules.space.dim)) for _ in range(100_000))
        for candidate in itertools.chain(rules.learned or rules.own, draws):
            if not history.find(candidate):
                yield from itertools.product([history.enter(candidate)], range(history.n_splits))

    def _start(self, trial, fold):
        history, left = self.stream.history, self.deadline.left
        fit = history.start(trial, fold)
        growth = growth_of(fit, history, self.stream.rules, by_clock=True)
        growth = growth._replace(to_beat=-math.inf, drop_after=left)
        if trial.index == 0:  # there must be a result, so its folds share the time
            n_turns = math.ceil((history.n_splits - fold) / self.dispatcher.workers.count)
            growth = growth._replace(cut_after=left / n_turns, drop_after=math.inf)
        self.dispatcher.start(fit, growth, None)

    def run(self):
        history, workers, fits = self.stream.history, self.dispatcher.workers, self._fits()
        while self.deadline.left > 0 or history.best is None:
            n_wanted = math.inf if self.deadline.left > 0 else history.n_splits - history.n_started
            n_free = workers.count - len(workers.unfinished)
            for trial, fold in itertools.islice(fits, max(min(n_free, n_wanted), 0)):
                self._start(trial, fold)
            if not workers.unfinished:
                break
            if ended := self.dispatcher.take():
                is_dropped = isinstance(ended[1], Dropped)
                history.withdraw(ended[0]) if is_dropped else history.record(*ended)
        for fit in reversed(list(history.running)):
            history.withdraw(fit)
        return "max_time"


@contextlib.contextmanager
def without_planner(seed):
    """Make searches use `PlainLoop`. Their early stopping and their ensemble stay as they are."""

    def loop(stream, dispatcher, deadline, **unused):
        return PlainLoop(stream=stream, dispatcher=dispatcher, deadline=deadline, seed=seed)

    with mock.patch("skmeta.search._search.Loop", loop):
        yield
