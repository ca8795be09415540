"""The default of `minimize` on BBOB with few evaluations, beside peers that are made for that.

Every peer starts in the middle of the box, as the default does on such a budget.
"""

import argparse

import cocoex
import numpy as np

from ..common import print_table, run_missing
from .bbob import FIRST_INSTANCE, reached
from .minimizers import PEERS, Counted, final_error, spend

EVALS_PER_DIM = (20, 50)
METHODS = ["auto", "COBYQA", "lq-CMA-ES", "GPSampler"]
INSTANCES = 5
# It needs minutes for one run in ten dimensions.
GP_INSTANCES = {2: 2, 5: 1, 10: 0}


def run(method, dim, instance, function):
    problem = cocoex.BareProblem("bbob", function, dim, instance)
    bounds, seed = np.tile([-5.0, 5.0], (dim, 1)), 100 * instance + function
    budgets = [dim * evals for evals in EVALS_PER_DIM]

    def rows(points):
        return [problem(point) for point in points]

    if method not in PEERS:
        least = problem.best_value()
        return {"errors": [final_error(method, rows, bounds, least, n, seed) for n in budgets]}
    # These peers do not plan for a budget, so one run gives both figures.
    f = Counted(rows, problem.best_value(), budgets[-1], x0=np.zeros(dim))
    spend(f, method, bounds, seed)
    return {
        "errors": [min(e for left, e in f.progress if budgets[-1] - left <= n) for n in budgets]
    }


def shares(method, dim, n_jobs):
    count = GP_INSTANCES[dim] if method == "GPSampler" else INSTANCES
    jobs = [
        {"method": method, "dim": dim, "instance": instance, "function": function}
        for instance in range(FIRST_INSTANCE, FIRST_INSTANCE + count)
        for function in range(1, 25)
    ]
    if not jobs:
        return [""] * len(EVALS_PER_DIM)
    errors = np.array([row["errors"] for row in run_missing("costly", run, jobs, n_jobs)])
    return [reached(column.reshape(count, 24), digits=3) for column in errors.T]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--dims", nargs="+", type=int, default=list(GP_INSTANCES))
    parser.add_argument("--jobs", type=int, default=1)
    options, rows = parser.parse_args(), []
    for dim in options.dims:
        columns = [shares(method, dim, options.jobs) for method in options.methods]
        rows += [[dim, dim * n, *cells] for n, *cells in zip(EVALS_PER_DIM, *columns, strict=True)]
    print_table(["Dimensions", "Evaluations", *options.methods], rows)
