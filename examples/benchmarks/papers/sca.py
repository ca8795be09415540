"""Repeat the experiment of Mirjalili (2016): 19 functions, 30 agents and 500 iterations."""

import numpy as np

from skmeta import minimize
from skmeta.problems import get_problem, get_suite

from ..common import over_seeds, print_table, read_options

BUDGET = 30 * 500


def run(name, seed):
    problem = get_problem(name)
    result = minimize(
        problem, problem.bounds, method="sca", max_evals=BUDGET, vectorized=True, random_state=seed
    )
    drawn = np.random.default_rng(seed).uniform(*problem.bounds.T, (BUDGET, problem.dim))
    return {"result": [result.fun - problem.f_min, problem(drawn).min() - problem.f_min]}


if __name__ == "__main__":
    options, rows = read_options(__doc__, runs=10).parse_args(), []
    for problem in get_suite("sca19"):
        ours, blind = over_seeds("paper_sca", run, options, name=problem.name).T
        rows.append(
            [
                f"{problem.name.partition('/')[2]}, {problem.description}",
                ours.mean(),
                ours.std(),
                blind.mean(),
            ]
        )
    print_table(["Function", "Mean error", "Standard deviation", "Random search"], rows)
