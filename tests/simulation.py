"""Workers and a clock of their own, for the real loop. There are no files or estimators."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from skmeta import Integer, Real
from skmeta._workers import Workers
from skmeta.optimizers import SFSDE
from skmeta.search.planning._deadline import Deadline
from skmeta.search.planning._history import Outcome
from skmeta.search.planning._lengths import Lengths
from skmeta.search.planning._rules import Rules
from skmeta.search.running._dispatch import Dispatcher
from skmeta.search.running._loop import Loop
from skmeta.search.running._watching import Watcher
from skmeta.space._constraint import Constraint
from skmeta.space._space import Space

SPACE = {"a": Real(0, 1), "b": Real(0, 1), "n": Integer(1, 6)}


def make_rules(space=SPACE, **changes):
    space = Space(space)
    usual = {
        "space": space,
        "constraint": Constraint(space, None),
        "lengths": Lengths(space, Constraint(space, None), {}),
        "optimizer": SFSDE(),
        "initial": [],
        "own": [space.at(np.full(space.dim, 0.5))],
        "n_splits": 5,
        "n_iter": 50,
        "max_fits": math.inf,
        "patience": math.inf,
        "surrogate": True,
        "racing": True,
        "batch_size": None,
        "metric": None,
    }
    return Rules(**usual | changes)


class Work(NamedTuple):
    point: np.ndarray
    fraction: float
    fold: int


def noisy_bowl(work):
    if work.point[0] > 0.95:
        return math.nan
    return 0.02 * math.sin(1e3 * work.point.sum() + work.fold) - ((work.point - 0.3) ** 2).sum()


class Killed(Exception):
    pass


class Machine(Workers):
    """`seconds` and `score` are functions of a piece of work."""

    in_process = False

    def __init__(self, n_workers, seconds, score=noisy_bowl, can_cancel=True):
        super().__init__(None, n_workers)
        self.seconds, self.score, self.can_cancel = seconds, score, can_cancel
        self.now = self.worked = 0.0
        self.most_running = 0
        self.ended, self._running, self._order = [], [], count()

    def run_search(self, stream, seconds=None, most_fits=math.inf, callback=None):
        self.rules, self._most_fits = stream.rules, most_fits
        self.reason = Loop(
            stream=stream,
            dispatcher=Dispatcher(workers=self, rules=stream.rules),
            watcher=Watcher(stream, callback, None),
            deadline=seconds and Deadline(seconds, 0.0, lambda: self.now),
            pre_dispatch="n_jobs",
        ).run()
        return stream.history

    def start(self, key, task):
        super().start(key, task)
        (part, order), rules = task, self.rules
        axes = rules.space.branches[0]
        codes = {name: axes[name].find(value) for name, value in order.params.items()}
        fraction = [*[1.0] * rules.n_splits, *rules.screenings, *rules.probes][part]
        work = Work(rules.space.candidate(0, codes).point, fraction, part * (fraction == 1))
        outcome = Outcome(self.score(work), None, self.seconds(work), 0.0, None)
        heapq.heappush(self._running, (self.now + outcome.seconds, next(self._order), key, outcome))
        trials = {getattr(each, "trial", None) for each in self.unfinished}
        self.most_running = max(self.most_running, len(trials))

    def take(self, seconds=0.1):
        if len(self.ended) >= self._most_fits:
            raise Killed
        if self._running[0][0] > self.now + seconds:
            self.now += seconds
            return None
        self.now, _, key, outcome = heapq.heappop(self._running)
        self.worked += outcome.seconds
        self.ended.append((key, outcome))
        del self.unfinished[key]
        return key, outcome

    @property
    def busy(self):
        return self.worked / (self.now * self.count)
