"""Repeat FSSA's column in Tables 6, 8 and 10 of Yazdani et al."""

import numpy as np
import published
from common import beside, over_seeds, print_table, read_options

from skmeta import minimize
from skmeta.problems import get_problem, get_suite


def run(name, seed):
    problem = get_problem(name)
    result = minimize(
        problem,
        problem.bounds,
        method="fssa",
        max_evals=200_000,
        target=problem.f_min,
        vectorized=True,
        random_state=seed,
    )
    accepted = result.history["nfev"][result.history["fun"] <= problem.threshold]
    return {"result": [result.fun, int(accepted[0]) if len(accepted) else 0]}


if __name__ == "__main__":
    options, rows = read_options(__doc__, runs=10).parse_args(), []
    tables = published.FSSA_MEANS, published.FSSA_EVALUATIONS, published.FSSA_SUCCESS
    for problem, mean, speed, success in zip(get_suite("fssa30"), *tables, strict=True):
        values, evals = over_seeds("paper_fssa", run, options, name=problem.name).T
        ours = f"{evals[evals > 0].mean():,.0f}" if evals.any() else "-"
        label = f"{problem.name.partition('/')[2]}, {problem.description}"
        rows.append(
            [
                label,
                *beside(values.mean(), mean, problem.f_min),
                ours,
                f"{speed:,.0f}",
                round(100 * np.mean(evals > 0)),
                success,
            ]
        )
    print_table(["Function", "Mean", "Paper", "Evaluations", "Paper", "Success, %", "Paper"], rows)
