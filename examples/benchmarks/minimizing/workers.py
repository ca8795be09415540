"""Seconds until `minimize` reaches a value, with a function that sleeps and eight workers."""

import time
import warnings

import numpy as np
from joblib import parallel_config
from scipy.optimize import rosen

from skmeta import minimize

from ..common import over_seeds, print_table, read_options

WORKERS = 8
# Variables, the budget, the value to reach, and the seconds of an evaluation.
CASES = [
    (2, 500, 1e-6, 0.05),
    (5, 500, 0.01, 0.05),
    (5, 500, 0.01, 0.3),
    (5, 4000, 1e-6, 0.05),
    (10, 4000, 1e-6, 0.05),
]


def slow_rosen(x, sleep):
    time.sleep(sleep)
    return rosen(x)


def run(dim, budget, target, sleep, n_jobs, batch_size, seed):
    start = time.perf_counter()
    with parallel_config("threading"), warnings.catch_warnings(action="ignore"):
        result = minimize(
            slow_rosen,
            [(-5, 5)] * dim,
            args=sleep,
            max_evals=budget,
            target=target,
            n_jobs=n_jobs,
            batch_size=batch_size,
            random_state=100 + seed,
        )
    return {"result": [time.perf_counter() - start if result.success else np.inf, result.nfev]}


if __name__ == "__main__":
    options, rows = read_options(__doc__, runs=9).parse_args(), []
    for dim, budget, target, sleep in CASES:
        case = {"dim": dim, "budget": budget, "target": target, "sleep": sleep}
        alone, narrow, wide = (
            np.median(over_seeds("workers", run, options, **case, n_jobs=n, batch_size=size), 0)
            for n, size in [(1, 1), (WORKERS, 1), (WORKERS, WORKERS)]
        )
        gains = alone[0] / narrow[0], alone[0] / wide[0], wide[1] / alone[1]
        rows.append([dim, f"{budget:,}", target, sleep, alone[0], *gains])
    header = ["Variables", "Budget", "Value", "Sleep", "Seconds, one worker", "Speed, `n_jobs=8`"]
    print_table([*header, "And `batch_size=8`", "Its evaluations, times"], rows)
