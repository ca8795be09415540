"""The default of `minimize` on the three designs, and on CEC2006's problems with equalities."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from skmeta import minimize
from skmeta.problems import Problem, get_suite

from ..common import over_seeds, print_table, read_options


def g05_flows(x):
    a, b = x[2], x[3]
    return [
        1000 * (np.sin(-a - 0.25) + np.sin(-b - 0.25)) + 894.8 - x[0],
        1000 * (np.sin(a - 0.25) + np.sin(a - b - 0.25)) + 894.8 - x[1],
        1000 * (np.sin(b - 0.25) + np.sin(b - a - 0.25)) + 1294.8,
    ]


def g13_balances(x):
    return [x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1]


# From Liang et al. (2006). The minima are those with the equalities met exactly.
CEC2006 = [
    Problem(
        "g03",
        lambda X: -1e5 * X.prod(axis=1),
        [(0, 1)] * 10,
        f_min=-1.0,
        constraints=(NonlinearConstraint(lambda x: x @ x, 1, 1),),
    ),
    Problem(
        "g05",
        lambda X: X[:, :2] @ [3, 2] + X[:, :2] ** 3 @ [1e-6, 2e-6 / 3],
        [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2,
        f_min=5126.4981096,
        constraints=(
            NonlinearConstraint(g05_flows, 0, 0),
            NonlinearConstraint(lambda x: x[2] - x[3], -0.55, 0.55),
        ),
    ),
    Problem(
        "g11",
        lambda X: X[:, 0] ** 2 + (X[:, 1] - 1) ** 2,
        [(-1, 1)] * 2,
        f_min=0.75,
        constraints=(NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, 0),),
    ),
    Problem(
        "g13",
        lambda X: np.exp(X.prod(axis=1)),
        [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3,
        f_min=0.0539498478,
        constraints=(NonlinearConstraint(g13_balances, 0, 0),),
    ),
]
PROBLEMS = {problem.name: problem for problem in get_suite("engineering") + CEC2006}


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
