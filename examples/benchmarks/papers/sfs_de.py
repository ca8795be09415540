"""Repeat Tables I and II of Awad et al. (2016), or try other readings of their algorithm."""

import numpy as np

from skmeta import minimize
from skmeta.optimizers import SFS, SFSDE, _operators, _sfs
from skmeta.problems import get_problem

from ..common import beside, over_seeds, print_table, read_options, spread
from . import published


class NoArchive(SFSDE):
    def _mutate(self):
        self._archive = self._archive[:0]
        return super()._mutate()


class CoinPerPoint(SFSDE):
    def _plan_generation(self):
        self._heads = self.rng_.random(self._size) < 0.5
        return ["_mutate", *self._STEPS]

    def _mutate(self):
        parents, trials = super()._mutate()
        return parents[self._heads], trials[self._heads]

    def _remember_successes(self, values):
        everyone = self._values.copy()
        everyone[self._heads] = values
        super()._remember_successes(everyone)

    def _diffuse(self):
        return self._walk(self._everyone[~self._heads])


class UpdatesAsPrinted(SFSDE):
    def _first_update(self):
        parents, trials = super()._first_update()
        points, others = (
            self._points[parents],
            self._points[self.rng_.permutation(self._size)[parents]],
        )
        mixed = others - self.rng_.random(points.shape) * (others - points)
        return parents, np.where(trials != points, mixed, points)

    def _second_update(self):
        parents, _ = super()._second_update()
        points, e = self._points[parents], self.rng_.random((len(parents), 1))
        others = self._points[_operators.pick_other(self.rng_, self._size, parents)]
        return parents, points + e * np.where(e <= 0.5, self.best_x_ - points, points - others)


class RedrawnAtBounds(SFSDE):
    def _mutate(self):
        box = self.lower_, self.upper_
        self.lower_, self.upper_ = -np.inf, np.inf  # so that only `propose` repairs
        mutants = super()._mutate()
        self.lower_, self.upper_ = box
        return mutants


class UniformPull(SFSDE):
    def _walk(self, parents):
        rng, points, best = self.rng_, self._points[parents], self.best_x_
        e1, e2, coin = rng.random((3, len(points), 1))
        centres = np.where(coin < 0.5, _sfs.first_walk_centre(points, best, e1, e2), points)
        return parents, rng.normal(centres, _sfs.walk_spread(points, best, self._generation))


class OnlyShade(SFSDE):
    def _plan_generation(self):
        return ["_mutate"]


METHODS = {"SFS": SFS(100, first_walk_rate=0), "SFS-DPDE-GW": SFSDE(100)}
READINGS = {
    "as shipped": SFSDE(100),
    "no archive": NoArchive(100),
    "a coin per point": CoinPerPoint(100),
    "Eqs. 12 and 13 as printed": UpdatesAsPrinted(100),
    "mutants redrawn at the bounds": RedrawnAtBounds(100),
    "uniform numbers in Eq. 9": UniformPull(100),
    "SHADE's step alone": OnlyShade(100),
}
TELLING_FUNCTIONS = (1, 9, 10, 11, 17, 23)


def run(method, number, dim, seed, multiples):
    """Return the errors at these multiples of the budget, which neither method plans for."""
    problem = get_problem(f"cec2014/f{number}", dim)
    budgets = 10_000 * dim * np.array(multiples)
    history = minimize(
        problem,
        problem.bounds,
        method=(METHODS | READINGS)[method],
        max_evals=budgets[-1],
        target=problem.f_min + 1e-8,
        vectorized=True,
        random_state=seed,
    ).history
    errors = history["fun"][history["nfev"].searchsorted(budgets, "right") - 1] - problem.f_min
    return {"result": np.where(errors > 1e-8, errors, 0).tolist()}


def errors(options, method, number, multiples=(1,)):
    """Return a row of runs for each multiple of the budget."""
    job = {"method": method, "number": number, "dim": options.dim, "multiples": multiples}
    return over_seeds("paper_sfs_de", run, options, **job).T


def print_readings(options):
    rows = [
        [name, *(spread(errors(options, name, n)[0]) for n in TELLING_FUNCTIONS)]
        for name in READINGS
    ]
    theirs = published.CEC2014_ERRORS["SFS-DPDE-GW", 30]
    rows.append(["the paper", *(float(theirs[n - 1]) for n in TELLING_FUNCTIONS)])
    print_table(["Reading", *(f"F{n}" for n in TELLING_FUNCTIONS)], rows)


def print_errors(options):
    multiples = (1, 5) if options.dim == 30 else (1,)
    rows = []
    for n in range(1, 31):
        rows.append([f"F{n}"])
        for method, budgets in [("SFS", (1,)), ("SFS-DPDE-GW", multiples)]:
            theirs = published.CEC2014_ERRORS[method, options.dim][n - 1]
            cells = [beside(runs, theirs) for runs in errors(options, method, n, budgets)]
            rows[-1] += [*(ours for ours, _ in cells), cells[0][1]]
    longer = [f"At {multiple} times the budget" for multiple in multiples[1:]]
    header = [f"{options.dim} dimensions", "SFS", "Paper", "SFS-DPDE-GW", *longer, "Paper"]
    print_table(header, rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--dim", type=int, choices=[30, 50], default=30)
    parser.add_argument("--readings", action="store_true")
    options = parser.parse_args()
    (print_readings if options.readings else print_errors)(options)
