"""Each method's median error with the optimum at the origin, and with it moved away."""

import numpy as np

from skmeta import minimize
from skmeta.problems import get_problem

from ..common import over_seeds, print_table, read_options

FUNCTIONS = ("sphere", "rastrigin", "ackley")
METHODS = ("auto", "sfs", "sfs-de", "fssa", "ant-bm", "sca", "fs")


def run(method, name, shifted, seed):
    problem = get_problem(name, 30).shifted(seed) if shifted else get_problem(name, 30)
    result = minimize(
        problem,
        problem.bounds,
        method=method,
        max_evals=100_000,
        target=1e-12,
        vectorized=True,
        random_state=seed,
    )
    return {"result": result.fun if result.fun > 1e-12 else 0.0}


if __name__ == "__main__":
    options = read_options(__doc__, runs=5).parse_args()
    cases = [{"name": name, "shifted": shifted} for name in FUNCTIONS for shifted in (False, True)]
    print_table(
        ["Method", *("moved" if case["shifted"] else case["name"] for case in cases)],
        [
            [m, *(np.median(over_seeds("bias", run, options, method=m, **case)) for case in cases)]
            for m in METHODS
        ],
    )
