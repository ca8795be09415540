"""The default of `minimize` beside its peers on COCO's BBOB suite.

The figure is the share of 51 error targets, from 1e2 to 1e-8, that runs reach. Instances 1 to
20 were used to develop the default, so this reports on later ones.
"""

import argparse

import cocoex
import numpy as np

from ..common import print_table, run_missing
from .minimizers import ABLATIONS, final_error

TARGETS = np.logspace(2, -8, 51)
FIRST_INSTANCE = 21
# (dimensions, evaluations per dimension): instances. The costliest cells have fewer.
CELLS = {(dim, evals): 5 for evals in (200, 2000) for dim in (2, 5, 10, 20)}
CELLS |= {(2, 2000): 15, (20, 2000): 3}
METHODS = ["auto", "IPOP-CMA-ES", "L-SHADE", "dual annealing", "SciPy DE"]


def run(method, dim, evals, instance):
    errors = []
    for function in range(1, 25):
        problem = cocoex.BareProblem("bbob", function, dim, instance)
        errors.append(
            final_error(
                method,
                lambda points, problem=problem: [problem(point) for point in points],
                np.tile([-5.0, 5.0], (dim, 1)),
                problem.best_value(),
                dim * evals,
                seed=100 * instance + function,
            )
        )
    return {"errors": errors}


def reached(errors, digits=2):
    """Format the share of targets, from a row of errors for each instance."""
    shares = (np.array(errors)[:, :, None] <= TARGETS).mean(axis=(1, 2))
    if len(shares) == 1:
        return f"{shares[0]:.{digits}f}"
    return f"{shares.mean():.{digits}f} ± {shares.std(ddof=1) / len(shares) ** 0.5:.{digits}f}"


def share(method, dim, evals, n_jobs):
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + CELLS[dim, evals])
    jobs = [{"method": method, "dim": dim, "evals": evals, "instance": i} for i in instances]
    return reached([row["errors"] for row in run_missing("bbob", run, jobs, n_jobs)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--ablation", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    methods, cells = options.methods, CELLS
    if options.ablation:
        methods, cells = ["auto", *ABLATIONS], [(10, 200), (2, 2000), (5, 2000), (10, 2000)]
    print_table(
        ["Dimensions", "Evaluations", *methods],
        [[d, f"{d * e:,}", *(share(m, d, e, options.jobs) for m in methods)] for d, e in cells],
    )
