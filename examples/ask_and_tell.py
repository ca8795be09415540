"""Fit a decay curve with a hand-driven loop, saving the optimizer halfway."""

import pickle

import numpy as np

from skmeta.optimizers import SFSDE

times = np.linspace(0, 10, 60)
readings = 3 * np.exp(-0.4 * times) * np.cos(2.5 * times)
readings += np.random.default_rng(0).normal(0, 0.05, len(times))


def squared_errors(points):
    height, decay, frequency = points.T[:, :, None]
    return ((height * np.exp(-decay * times) * np.cos(frequency * times) - readings) ** 2).sum(
        axis=1
    )


def run_until(optimizer, n_evals):
    while optimizer.n_evals_ < n_evals:
        optimizer.tell(squared_errors(optimizer.ask()))


optimizer = SFSDE().start([(0, 10), (0, 2), (0, 10)], max_evals=4000, random_state=0)
run_until(optimizer, 2000)
optimizer = pickle.loads(pickle.dumps(optimizer))
run_until(optimizer, 4000)
print("Height, decay and frequency:", optimizer.best_x_.round(2))
