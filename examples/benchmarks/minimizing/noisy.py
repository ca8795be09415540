"""The default of `minimize` beside pycma's noise handling, on BBOB's functions with noise.

The eight functions and the three strong noises are those of Hansen, Finck, Ros and Auger (2009).
The noise is added here, so that the true value at the point that a method returns is known. The
figure is the fraction of 51 targets, from 1e2 to 1e-8, that this value reaches.
"""

import warnings

import cma
import cocoex
import numpy as np

from skmeta import minimize

from ..common import print_table, read_options, run_missing
from .bbob import FIRST_INSTANCE, reached

FUNCTIONS, DIM, BUDGET = (1, 7, 8, 10, 14, 17, 19, 21), 5, 5_000
NOISES = {
    "Gaussian": lambda f, rng: f * np.exp(rng.standard_normal()),
    "uniform": lambda f, rng: (
        f * rng.random() * max(1, (1e9 / (f + 1e-99)) ** ((0.49 + 1 / DIM) * rng.random()))
    ),
    "Cauchy": lambda f, rng: f + max(0, 1000 + (rng.random() < 0.2) * rng.standard_cauchy()) - 1000,
    "added, deviation 1": lambda f, rng: f + rng.standard_normal(),
}


def pycma(fun, seed):
    options = {"bounds": [-5, 5], "maxfevals": BUDGET, "seed": seed, "verbose": -9}
    start = np.random.default_rng(seed).uniform(-4, 4, DIM)
    _, search = cma.fmin2(fun, start, 2, options, noise_handler=cma.NoiseHandler(DIM), restarts=9)
    return search.result.xfavorite


def auto(fun, seed):
    return minimize(fun, [(-5, 5)] * DIM, max_evals=BUDGET, random_state=seed).x


def run(method, noise, instance):
    errors, rng = [], np.random.default_rng(instance)
    for function in FUNCTIONS:
        problem = cocoex.BareProblem("bbob", function, DIM, instance)

        def error(x, problem=problem):
            return max(problem(np.asarray(x)) - problem.best_value(), 0)

        with warnings.catch_warnings(action="ignore"):
            search = {"auto": auto, "pycma": pycma}[method]
            errors.append(error(search(lambda x: NOISES[noise](error(x), rng), instance)))
    return {"errors": errors}


if __name__ == "__main__":
    options = read_options(__doc__, runs=3).parse_args()

    def cell(method, noise):
        instances = range(FIRST_INSTANCE, FIRST_INSTANCE + options.runs)
        jobs = [{"method": method, "noise": noise, "instance": i} for i in instances]
        return reached([row["errors"] for row in run_missing("noisy", run, jobs, options.jobs)])

    print_table(
        ["Noise", "auto", "pycma"], [[n, cell("auto", n), cell("pycma", n)] for n in NOISES]
    )
