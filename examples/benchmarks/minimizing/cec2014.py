"""The default of `minimize` beside its peers on CEC2014, in 30 dimensions."""

import contextlib
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

import numpy as np
from scipy.stats import rankdata, ranksums, wilcoxon

from skmeta.problems import get_problem

from ..common import over_seeds, print_table, read_options, spread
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


def rounded(errors):
    """To four digits, so that runs in one local minimum tie, also with the published figure."""
    return np.vectorize(lambda error: float(f"{error:.4g}"))(errors)


def duel(ours, theirs):
    """Count the functions that a rank-sum test decides at 5%, and test the mean errors overall."""
    tests = ranksums(rounded(ours), rounded(theirs), axis=1)
    signs = np.sign(tests.statistic) * (tests.pvalue < 0.05)
    means = rounded([ours.mean(axis=1), theirs.mean(axis=1)])
    # Relative differences, since the functions' errors have different scales.
    overall = wilcoxon((means[0] - means[1]) / (means.sum(axis=0) + 1e-8)).pvalue
    return [*(np.sum(signs == sign) for sign in (-1, 0, 1)), f"{overall:.2g}"]


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--methods", nargs="+", default=["auto", "L-SHADE", "L-SRTDE"])
    options = parser.parse_args()
    runs = {
        method: np.array(
            [
                over_seeds("cec2014", run, options, method=method, number=n, dim=30)
                for n in range(1, 31)
            ]
        )
        for method in options.methods
    }
    theirs = published.CEC2014_ERRORS["SFS-DPDE-GW", 30]
    rows = [
        [f"F{n + 1}", *(spread(errors[n], 4) for errors in runs.values()), f"{theirs[n]:.4g}"]
        for n in range(30)
    ]
    means = rounded([*(errors.mean(axis=1) for errors in runs.values()), theirs])
    rows.append(["**Mean rank**", *rankdata(means, axis=0).mean(axis=1)])
    print_table(["Function", *runs, "SFS-DPDE-GW, published"], rows)
    first, *others = options.methods
    rows = [[other, *duel(runs[first], runs[other])] for other in others]
    print_table([f"{first} against", "Wins", "Ties", "Losses", "p, over all functions"], rows)
