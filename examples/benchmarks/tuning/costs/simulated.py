"""An estimator that costs nothing to fit, whose score is a known function of its parameters."""

import time
import zlib

import numpy as np
from sklearn.base import BaseEstimator

from skmeta import Real
from skmeta.problems import get_problem

NAMES = "abcdef"
SPACE = {name: Real(0, 1) for name in NAMES}
X = np.arange(10.0)[:, None]


class Simulated(BaseEstimator):
    """Its loss is the logarithm of a shifted, rotated function, with some noise per fold."""

    logging = True

    def __init__(
        self, function="sphere", pause=0.0, log=None, a=0.5, b=0.5, c=0.5, d=0.5, e=0.5, f=0.5
    ):
        self.function, self.pause, self.log = function, pause, log
        self.a, self.b, self.c, self.d, self.e, self.f = a, b, c, d, e, f

    def loss(self):
        problem = LANDSCAPES[self.function]
        low, high = problem.bounds.T
        units = np.array([getattr(self, name) for name in NAMES])
        return float(np.log1p(problem(low + units * (high - low)) / SCALES[self.function]))

    def fit(self, X, y=None):
        until = time.process_time() + self.pause
        while time.process_time() < until:
            pass
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        name = repr([X[0, 0], *(getattr(self, name) for name in NAMES)])
        if self.log and self.logging:
            with open(self.log, "a") as file:
                file.write(name + "\n")
        return -self.loss() + 0.05 * (zlib.crc32(name.encode()) / 2**32 - 0.5)


SCALES = {"sphere": 500, "rosenbrock": 1e5, "ackley": 2, "levy": 2}
LANDSCAPES = {name: get_problem(name, len(NAMES)).shifted(0).rotated(0) for name in SCALES}
