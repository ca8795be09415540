"""The default of `minimize` on the three engineering designs."""

import numpy as np

from skmeta import minimize
from skmeta.problems import get_suite

from ..common import over_seeds, print_table, read_options

PROBLEMS = {problem.name: problem for problem in get_suite("engineering")}


def run(name, seed):
    problem = PROBLEMS[name]
    result = minimize(
        problem,
        problem.bounds,
        constraints=problem.constraints,
        integrality=problem.integrality,
        target=problem.f_min + 1e-6 * abs(problem.f_min),
        max_evals=10_000,
        vectorized=True,
        random_state=seed,
    )
    return {"result": [result.success, result.nfev]}


if __name__ == "__main__":
    options, rows = read_options(__doc__, runs=30).parse_args(), []
    for name in PROBLEMS:
        solved, evals = over_seeds("constrained", run, options, name=name).T
        rows.append(
            [
                name,
                f"{solved.sum()} of {len(solved)}",
                f"{np.median(evals):,.0f}",
                f"{max(evals):,}",
            ]
        )
    print_table(["Problem", "Solved to 1e-6", "Median evaluations", "Most evaluations"], rows)
