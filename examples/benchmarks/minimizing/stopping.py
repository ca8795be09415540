"""What `tol=1e-8` costs on BBOB's ten multimodal functions, here and in SciPy's evolution.

With `tol=0`, SciPy starts again whenever it has converged, as the default does without `tol`.
"""

import contextlib

import cocoex
import numpy as np
from scipy.optimize import differential_evolution

from skmeta import minimize

from ..common import print_table, read_options, run_missing
from .bbob import FIRST_INSTANCE, TARGETS
from .minimizers import Counted, Finished, spend

EVALS_PER_DIM, TOL = 2_000, 1e-8


def run(method, dim, instance, stops):
    errors = []
    for function in range(15, 25):
        problem = cocoex.BareProblem("bbob", function, dim, instance)
        budget, bounds = EVALS_PER_DIM * dim, np.tile([-5.0, 5.0], (dim, 1))
        f = Counted(lambda X, p=problem: [p(x) for x in X], problem.best_value(), budget)
        seed = 100 * instance + function
        with contextlib.suppress(Finished):
            if not stops:
                spend(f, method, bounds, seed)
            elif method == "auto":
                minimize(f, bounds, tol=TOL, max_evals=budget, vectorized=True, random_state=seed)
            else:
                differential_evolution(f.one, bounds, maxiter=budget, tol=TOL, seed=seed)
        errors.append(float(f.error))
    return {"reached": float((np.array(errors)[:, None] <= TARGETS).mean())}


def row(method, dim, options):
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + options.runs)
    jobs = [
        {"method": method, "dim": dim, "instance": instance, "stops": stops}
        for stops in (False, True)
        for instance in instances
    ]
    rows = run_missing("stopping", run, jobs, options.jobs)
    spending, stopping = np.reshape([each["reached"] for each in rows], (2, -1))
    losses = spending - stopping
    loss = f"{losses.mean():.2f} ± {losses.std(ddof=1) / len(losses) ** 0.5:.2f}"
    return [dim, method, f"{spending.mean():.2f}", f"{stopping.mean():.2f}", loss]


if __name__ == "__main__":
    options = read_options(__doc__, runs=5).parse_args()
    print_table(
        ["Dimensions", "Method", "Without `tol`", "With it", "Loss"],
        [row(method, dim, options) for dim in (2, 5) for method in ("auto", "SciPy DE")],
    )
