"""Repeat Tables I and II of Awad et al. (2016), or try other readings of their algorithm."""

import numpy as np

from skmeta import minimize
from skmeta.optimizers import SFS, SFSDE, _operators, _sfs
from skmeta.problems import get_problem

from ..common import beside, over_seeds, print_table, read_options
from . import published


class LehmerMean(SFSDE):
    """The memory of CR takes a Lehmer mean, as in later versions of SHADE."""

    def _remember_successes(self, values):
        won, slot = values < self._values, self._slot
        super()._remember_successes(values)
        if self._rates[won].any():
            weights = _operators.gain_weights(self._values[won], values[won])
            self._memory[1, slot] = _operators.lehmer_mean(self._rates[won], weights)


class RedrawnAtBounds(SFSDE):
    def _mutate(self):
        box = self.lower_, self.upper_
        self.lower_, self.upper_ = -np.inf, np.inf  # so that only `propose` repairs
        mutants = super()._mutate()
        self.lower_, self.upper_ = box
        return mutants


class LehmerAndRedrawn(LehmerMean, RedrawnAtBounds):
    pass


class AsPrinted(RedrawnAtBounds):
    """Eqs. 9, 12 and 13 as this paper prints them, and not as in the code of SFS."""

    def _walk(self, parents):
        rng, points, best = self.rng_, self._points[parents], self.best_x_
        e1, e2, coin = rng.random((3, len(points), 1))
        centres = np.where(coin < 0.5, _sfs.first_walk_centre(points, best, e1, e2), points)
        return parents, rng.normal(centres, _sfs.walk_spread(points, best, self._generation))

    def _first_update(self):
        parents, trials = super()._first_update()
        points = self._points[parents]
        others = self._points[self.rng_.permutation(self._size)[parents]]
        mixed = others - self.rng_.random(points.shape) * (others - points)
        return parents, np.where(trials != points, mixed, points)

    def _second_update(self):
        parents, _ = super()._second_update()
        points, e = self._points[parents], self.rng_.random((len(parents), 1))
        others = self._points[_operators.pick_other(self.rng_, self._size, parents)]
        return parents, points + e * np.where(e <= 0.5, self.best_x_ - points, points - others)


class OnlyShade(LehmerAndRedrawn):
    def _plan_generation(self):
        return ["_mutate"]


METHODS = {"SFS": SFS(100, first_walk_rate=0), "SFS-DPDE-GW": SFSDE(100, first_walk_rate=0)}
VARIANTS = {
    "as shipped": SFSDE,
    "Lehmer mean": LehmerMean,
    "redrawn": RedrawnAtBounds,
    "Lehmer mean, redrawn": LehmerAndRedrawn,
}
READINGS = {
    **{name: kind(100) for name, kind in VARIANTS.items()},
    **{f"{name}, no first walk": kind(100, first_walk_rate=0) for name, kind in VARIANTS.items()},
    "everything as printed": AsPrinted(100),
    "SHADE alone, Lehmer mean, redrawn": OnlyShade(100),
}
TELLING_FUNCTIONS = (1, 4, 9, 10, 11, 17, 23, 28)
# The readings are compared on other seeds than those of the published table.
READING_SEEDS = 1_000
# In the distance from the paper, errors below this count as equal.
NEGLIGIBLE = 0.01


def run(method, number, dim, seed):
    problem = get_problem(f"cec2014/f{number}", dim)
    result = minimize(
        problem,
        problem.bounds,
        method=(METHODS | READINGS)[method],
        max_evals=10_000 * dim,
        target=problem.f_min + 1e-8,
        vectorized=True,
        random_state=seed + READING_SEEDS * (method in READINGS),
    )
    error = result.fun - problem.f_min
    return {"result": error if error > 1e-8 else 0.0}


def errors(options, method, number):
    return over_seeds("paper_sfs_de", run, options, method=method, number=number, dim=options.dim)


def print_readings(options):
    table = published.CEC2014_ERRORS["SFS-DPDE-GW", options.dim]
    theirs = np.array([table[n - 1] for n in TELLING_FUNCTIONS], dtype=float)
    rows = []
    for name in READINGS:
        runs = np.array([errors(options, name, n) for n in TELLING_FUNCTIONS]).T
        ratios = np.maximum(runs, NEGLIGIBLE) / np.maximum(theirs, NEGLIGIBLE)
        distances = np.abs(np.log10(ratios)).mean(axis=1)
        error = distances.std(ddof=1) / len(distances) ** 0.5
        rows.append([name, *np.median(runs, axis=0), f"{distances.mean():.2f} ± {error:.2f}"])
    rows.append(["the paper", *theirs, ""])
    print_table(["Reading", *(f"F{n}" for n in TELLING_FUNCTIONS), "Distance"], rows)


def print_errors(options):
    methods = list(METHODS) if options.with_sfs else ["SFS-DPDE-GW"]
    rows = [[f"F{n}"] for n in range(1, 31)]
    for method in methods:
        for n, theirs in enumerate(published.CEC2014_ERRORS[method, options.dim], start=1):
            rows[n - 1] += beside(errors(options, method, n), theirs)
    print_table(["Function", *(name for method in methods for name in (method, "Paper"))], rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=25)
    parser.add_argument("--dim", type=int, choices=[30, 50], default=30)
    parser.add_argument("--readings", action="store_true")
    parser.add_argument("--with-sfs", action="store_true", help="add the paper's column for SFS")
    options = parser.parse_args()
    (print_readings if options.readings else print_errors)(options)
