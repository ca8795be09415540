"""Repeat FSSA's column in Tables 6, 8 and 10 of Yazdani et al."""

import numpy as np

from skmeta import minimize
from skmeta.optimizers._fssa import rush_times
from skmeta.problems import get_problem, get_suite

from ..common import beside, over_seeds, print_table, read_options
from . import published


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


def run_one_by_one(name, seed):
    """Move one fish at a time. Return the evaluations to the threshold, or 0."""
    problem, rng, evals = get_problem(name), np.random.default_rng(seed), 50
    fish = rng.uniform(*problem.bounds.T, (50, problem.dim))
    values = problem(fish)

    def move(i, step, always=False):
        nonlocal evals
        evals, point = evals + 1, np.clip(fish[i] + step, *problem.bounds.T)
        value = problem(point)
        gained = value < values[i]
        if gained or always:
            fish[i], values[i] = point, value
        return gained

    while values.min() > problem.threshold and evals < 60_000:
        for i in range(50):
            better = np.flatnonzero(values < values[i])
            if len(better) == 0 or move(
                i, (fish[rng.choice(better)] - fish[i]) * rng.uniform(0, 2, problem.dim)
            ):
                continue
            sight = np.abs(fish[values.argmin()] - fish[i])
            rushes = rng.uniform(-1, 1, (rush_times(50)[len(better)], problem.dim))
            if sum(move(i, sight * u) for u in rushes) == 0:
                move(i, (fish.mean(axis=0) - fish[i]) * rng.uniform(-1, 1, problem.dim), True)
    return {"result": evals if values.min() <= problem.threshold else 0}


def print_one_by_one(options):
    rows = []
    for number in (11, 22, 23, 29):
        evals = over_seeds(
            "paper_fssa_one_by_one", run_one_by_one, options, name=f"fssa30/f{number}"
        )
        rows.append(
            [f"f{number}", f"{evals[evals > 0].mean():,.0f}", round(100 * np.mean(evals > 0))]
        )
    print_table(["One by one", "Evaluations", "Success, %"], rows)


def print_tables(options):
    rows = []
    tables = published.FSSA_MEANS, published.FSSA_EVALUATIONS, published.FSSA_SUCCESS
    for problem, mean, speed, success in zip(get_suite("fssa30"), *tables, strict=True):
        values, evals = over_seeds("paper_fssa", run, options, name=problem.name).T
        ours = f"{evals[evals > 0].mean():,.0f}" if evals.any() else "-"
        label = f"{problem.name.partition('/')[2]}, {problem.description}"
        rows.append(
            [
                label,
                *beside(values, mean, problem.f_min),
                ours,
                f"{speed:,.0f}",
                round(100 * np.mean(evals > 0)),
                success,
            ]
        )
    print_table(["Function", "Mean", "Paper", "Evaluations", "Paper", "Success, %", "Paper"], rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--readings", action="store_true")
    options = parser.parse_args()
    (print_one_by_one if options.readings else print_tables)(options)
