"""The default of `minimize` beside its peers on CEC2006, at 100,000 evaluations.

As in the report, a run is solved when a point comes within 1e-4 of the best known value. The peers
may miss an equality by the report's 1e-4, which lets them end below it. skmeta must meet it to
1e-6. g20 is left out, since no feasible point is known.
"""

import contextlib
import warnings

import numpy as np
import pandas as pd
from scipy import optimize

from skmeta import minimize
from skmeta.problems import get_problem

from ..common import print_table, read_options, run_missing
from .minimizers import Finished

BUDGET, MISS = 100_000, 1e-4
DEVELOP = [1, 2, 3, 5, 7, 11, 13, 15, 17, 19, 21, 23]
REPORT = [4, 6, 8, 9, 10, 12, 14, 16, 18, 22, 24]
# A repair calls the equalities outside the budget. Without it, they are called once for a point.
OURS = {"auto": {}, "auto, no repair": {"repair": False}, "sfs-de": {"method": "sfs-de"}}


class Watched:
    """Gives a peer the constraints as inequalities, and ends a run that is solved or spent."""

    def __init__(self, problem):
        self.problem, self.count, self.least = problem, 0, np.inf

    def limits(self, points):
        if self.count >= BUDGET or self.least <= self.problem.threshold:
            raise Finished
        [constraint] = self.problem.constraints
        found = np.nan_to_num(constraint.fun(points), nan=1e30, posinf=1e30, neginf=1e30)
        found = np.where(np.equal(constraint.lb, 0), np.abs(found) - MISS, found)
        inside = (np.clip(points, *self.problem.bounds.T) == points).all(axis=1)
        values = self.problem(points)[inside & (found <= 0).all(axis=1)]
        self.count, self.least = self.count + len(points), np.fmin.reduce([self.least, *values])
        return found


def scipy_de(watched, seed):
    """SciPy calls the constraints again for its own books, which is not counted."""
    problem, seen = watched.problem, {}

    def limits(x):
        if x.tobytes() not in seen:
            seen[x.tobytes()] = watched.limits(np.atleast_2d(x.T)).T
        return seen[x.tobytes()] if x.ndim == 2 else seen[x.tobytes()][:, 0]

    optimize.differential_evolution(
        lambda x: np.nan_to_num(problem(x.T), nan=1e30),
        problem.bounds,
        constraints=optimize.NonlinearConstraint(limits, -np.inf, 0),
        maxiter=int(0.9 * (BUDGET - watched.count)) // (15 * problem.dim),  # then it polishes
        tol=1e-10,
        vectorized=True,
        updating="deferred",
        seed=seed,
    )


def pymoo_sres(watched, seed):
    """With the settings of pymoo's manual for these problems."""
    from pymoo.algorithms.soo.nonconvex.sres import SRES
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, X, out):
            out["G"], out["F"] = watched.limits(X), np.nan_to_num(problem(X), nan=1e30)

    problem = watched.problem
    low, high = problem.bounds.T
    task = Wrapped(len(low), n_ieq_constr=len(problem.constraints[0].lb), xl=low, xu=high)
    algorithm = SRES(n_offsprings=200, rule=1 / 7, gamma=0.85, alpha=0.2)
    minimize(task, algorithm, ("n_evals", 2 * BUDGET), seed=seed)


PEERS = {"SciPy DE": scipy_de, "pymoo SRES": pymoo_sres}


def run(method, number, seed):
    problem = get_problem(f"cec2006/g{number}")
    if method in OURS:
        options = {"constraints": problem.constraints, "target": problem.threshold} | OURS[method]
        found = minimize(
            problem, problem.bounds, max_evals=BUDGET, vectorized=True, random_state=seed, **options
        )
        least, count = found.fun if found.feasible_since else np.inf, found.nfev
    else:
        watched = Watched(problem)
        with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
            while True:  # a peer that stops early starts again with what is left
                PEERS[method](watched, seed + watched.count)
        least, count = watched.least, watched.count
    return {"error": float(least - problem.f_min), "evals": count}


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--methods", nargs="+", default=[*OURS, *PEERS])
    options = parser.parse_args()
    jobs = [
        {"method": method, "number": number, "seed": seed}
        for seed in range(100, 100 + options.runs)
        for method in options.methods
        for number in sorted(DEVELOP + REPORT)
    ]
    table = pd.DataFrame(run_missing("cec2006", run, jobs, options.jobs))
    table["solved"] = table.error <= MISS
    print_table(
        ["Method", "Solved, development", "Solved, held out", "Median evaluations", "Not always"],
        [
            [
                method,
                *(
                    f"{part.sum()} of {len(part)}"
                    for part in (runs.solved[runs.number.isin(n)] for n in (DEVELOP, REPORT))
                ),
                f"{runs.evals[runs.solved].median():,.0f}",
                ", ".join(f"g{n:02}" for n in sorted(set(runs.number[~runs.solved]))),
            ]
            for method, runs in table.groupby("method", sort=False)
        ],
    )
