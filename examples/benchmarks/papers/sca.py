"""Repeat the experiment of Mirjalili (2016): 19 functions, 30 agents and 500 iterations."""

import numpy as np

from skmeta import minimize
from skmeta.problems import get_problem, get_suite

from ..common import over_seeds, print_table, read_options, spread
from . import published

N_AGENTS, N_ITERATIONS = 30, 500
BUDGET = N_AGENTS * N_ITERATIONS


def run(name, dim, seed):
    """Return the errors of SCA, of random search, and of a first population."""
    problem = get_problem(name, dim)
    result = minimize(
        problem, problem.bounds, method="sca", max_evals=BUDGET, vectorized=True, random_state=seed
    )
    drawn = problem(np.random.default_rng(seed).uniform(*problem.bounds.T, (BUDGET, problem.dim)))
    return {
        "result": [x - problem.f_min for x in (result.fun, drawn.min(), drawn[:N_AGENTS].min())]
    }


def scaled(runs):
    """Approximate Table 1's scale: the best algorithm is exact, and the worst never improves."""
    return f"{runs[:, 0].mean() / runs[:, 2].mean():.4f}"


if __name__ == "__main__":
    options, rows = read_options(__doc__, runs=10).parse_args(), []
    for problem, theirs in zip(get_suite("sca19"), published.SCA_MEANS, strict=True):
        runs = over_seeds("paper_sca", run, options, name=problem.name, dim=problem.dim)
        unshifted = ""
        if problem.description.startswith("shifted "):
            name = problem.description.removeprefix("shifted ")
            unshifted = scaled(over_seeds("paper_sca", run, options, name=name, dim=problem.dim))
        label = f"{problem.name.partition('/')[2]}, {problem.description}"
        errors = spread(runs[:, 0]), runs[:, 1].mean()
        rows.append([label, *errors, scaled(runs), unshifted, f"{theirs:.4f}"])
    header = ["Function", "Error", "Random search", "Scaled", "Scaled, without the shift", "Paper"]
    print_table(header, rows)
