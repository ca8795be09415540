"""The default of `minimize` beside its peers on CEC2014, in 30 dimensions."""

import contextlib
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

import numpy as np
from scipy.stats import rankdata

from skmeta.problems import get_problem

from ..common import over_seeds, print_table, read_options
from ..papers import published
from .minimizers import final_error


def error(method, number, dim, seed, evals_per_dim=10_000):
    """Return the error of a run; as in the competition, one under 1e-8 counts as 0."""
    problem = get_problem(f"cec2014/f{number}", dim)
    value = final_error(method, problem, problem.bounds, problem.f_min, evals_per_dim * dim, seed)
    return {"result": value if value > 1e-8 else 0.0}


def run(method, number, dim, seed):
    """minionpy's L-SRTDE crashes on a few seeds. Such a run is repeated with another one."""
    for attempt in range(3 if method == "L-SRTDE" else 1):
        with contextlib.suppress(BrokenProcessPool), ProcessPoolExecutor(1) as pool:
            return pool.submit(error, method, number, dim, seed + 1000 * attempt).result()
    raise RuntimeError(f"{method} crashed on F{number}.")


if __name__ == "__main__":
    parser = read_options(__doc__, runs=5)
    parser.add_argument("--methods", nargs="+", default=["auto", "L-SHADE", "L-SRTDE"])
    options = parser.parse_args()
    columns = {
        method: [
            over_seeds("cec2014", run, options, method=method, number=n, dim=30).mean()
            for n in range(1, 31)
        ]
        for method in options.methods
    }
    columns["SFS-DPDE-GW, published"] = published.CEC2014_ERRORS["SFS-DPDE-GW", 30]
    # To four digits, so that runs in one local minimum tie with the rounded published figure.
    table = np.array([[float(f"{mean:.4g}") for mean in column] for column in columns.values()]).T
    rows = [[f"F{n}", *(f"{mean:.4g}" for mean in row)] for n, row in enumerate(table, start=1)]
    print_table(
        ["Function", *columns], [*rows, ["**Mean rank**", *rankdata(table, axis=1).mean(axis=0)]]
    )
