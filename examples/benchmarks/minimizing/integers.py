"""The default of `minimize` on COCO's bbob-mixint in ten variables, and on knapsacks."""

import argparse
import contextlib
import tempfile

import cocoex
import numpy as np
from scipy.optimize import LinearConstraint, milp

from skmeta import minimize

from ..common import print_table, run_missing
from .bbob import FIRST_INSTANCE, reached
from .minimizers import final_error

METHODS = ["auto", "pycma, integers", "SciPy DE"]
INSTANCES, KNAPSACKS, ITEMS = 5, 30, 60


def least_value(problem):
    """COCO gives a suite's optimum only by writing it to a file."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return problem(np.loadtxt("._bbob_problem_best_parameter.txt"))


def run(method, budget, instance):
    errors = []
    for problem in cocoex.Suite("bbob-mixint", f"instances:{instance}", "dimensions:10"):
        errors.append(
            final_error(
                method,
                lambda points, problem=problem: [problem(point) for point in points],
                np.column_stack([problem.lower_bounds, problem.upper_bounds]),
                least_value(problem),
                budget,
                seed=100 * instance + len(errors),
                integrality=np.arange(10) < problem.number_of_integer_variables,
            )
        )
    return {"errors": errors}


def run_knapsack(form, seed):
    """Return the percentage by which the value falls short of the best."""
    values, weights = np.random.default_rng(seed).integers(1, 100, (2, ITEMS))
    room = weights.sum() // 3
    fits = LinearConstraint(weights, ub=room)
    best = -milp(-values, constraints=fits, integrality=1, bounds=(0, 1)).fun
    result = minimize(
        lambda x: 100 * max(weights @ x - room, 0) * (form == "a penalty") - values @ x,
        [(0, 1)] * ITEMS,
        constraints=fits if form == "a constraint" else (),
        integrality=True,
        max_evals=10_000,
        random_state=seed,
    )
    return {"gap": 100 * round(best + result.fun) / best}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--jobs", type=int, default=1)
    options, rows = parser.parse_args(), []
    for budget in (500, 2000):
        rows.append([f"{budget:,}"])
        for method in options.methods:
            instances = range(FIRST_INSTANCE, FIRST_INSTANCE + INSTANCES)
            jobs = [{"method": method, "budget": budget, "instance": i} for i in instances]
            done = run_missing("mixint", run, jobs, options.jobs)
            rows[-1].append(reached([row["errors"] for row in done]))
    print_table(["Evaluations", *options.methods], rows)
    rows = []
    for form in ("a constraint", "a penalty"):
        jobs = [{"form": form, "seed": seed} for seed in range(KNAPSACKS)]
        gaps = [row["gap"] for row in run_missing("knapsack", run_knapsack, jobs, options.jobs)]
        rows.append([form, np.median(gaps), max(gaps)])
    print_table(["The weight limit as", "Median gap, %", "Largest"], rows)
