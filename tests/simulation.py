"""Drive a stream with no workers, files or estimators."""

import heapq
import math
from itertools import count

import numpy as np

from skmeta import Integer, Real
from skmeta.optimizers import SFSDE
from skmeta.search.planning._ledger import Outcome
from skmeta.search.planning._rules import Rules
from skmeta.space._space import Space

SPACE = {"a": Real(0, 1), "b": Real(0, 1), "n": Integer(1, 6)}


def make_rules(space=SPACE, **changes):
    space = Space(space)
    usual = {
        "space": space,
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


def noisy_bowl(fit):
    point = fit.entry.candidate.point
    if point[0] > 0.95:
        return math.nan
    return 0.02 * math.sin(1e3 * point.sum() + fit.fold) - ((point - 0.3) ** 2).sum()


class Machine:
    """Workers on a clock of their own. `seconds` and `score` are functions of a fit."""

    def __init__(self, n_workers, seconds, score=noisy_bowl):
        self.n_workers, self.seconds, self.score = n_workers, seconds, score
        self.now = self.worked = 0.0
        self.most_running = 0
        self.ended = []

    def run(self, stream, most_fits=math.inf):
        running, order = [], count()
        while not stream.done and len(self.ended) < most_fits:
            while stream.queue and len(running) < self.n_workers:
                fit = stream.queue.popleft()
                seconds = self.seconds(fit)
                heapq.heappush(running, (self.now + seconds, next(order), seconds, fit))
            self.most_running = max(self.most_running, len({job[-1].entry for job in running}))
            if not stream.step(self.n_workers):
                self.now, _, seconds, fit = heapq.heappop(running)
                self.worked += seconds
                self.ended.append((fit, Outcome(self.score(fit), None, seconds, 0.0, None)))
                stream.deliver(*self.ended[-1])
        return stream.ledger

    @property
    def busy(self):
        return self.worked / (self.now * self.n_workers)
