"""Repeat the minima in Tables 2 and 3 of Al-Muhammed (2018), which state no budget."""

import numpy as np

from skmeta import minimize
from skmeta.optimizers import ANTBM
from skmeta.problems import get_problem

from ..common import over_seeds, print_table, read_options, spread

SMALL, LARGE = (2, 5, 10), (2, 10, 100, 300, 1000)
CENTRED = (
    "alpine_1 ackley sphere rastrigin exponential griewank rotated_hyper_ellipsoid sum_squares "
    "sum_of_different_powers xin_she_yang_2 xin_she_yang_3 xin_she_yang_4 drop_wave_n"
)
PLANAR = (
    "adjiman giunta whitley rana goldstein_price booth easom bukin_6 cross_in_tray eggholder "
    "damavandi cross_leg_table schaffer_2 shubert matyas test_tube_holder pen_holder levy_13 "
    "himmelblau beale holder_table branin trefethen crowned_cross"
)
DIMENSIONS = {
    **dict.fromkeys(PLANAR.split(), (2,)),
    **dict.fromkeys(
        ["trid", "brown", "chung_reynolds", "powell_sum", "salomon", "michalewicz"], SMALL
    ),
    **dict.fromkeys([*CENTRED.split(), "levy"], LARGE),
    "dixon_price": (2, 5),
    "schwefel": (2, 10),
    "perm": (2, 10),
    "zakharov": (2, 10, 100, 1000),
    "styblinski_tang": (2, 10, 100),
    "leon": (2, 25, 100),
    "sargan": (2, 50, 100),
    "bent_cigar": (2, 5, 10, 25, 100, 1000),
    "egg_crate": (2, 30, 100, 1000),
}
# The paper's largest error on each function. On the others it is under 1e-9, or not printed.
PUBLISHED = {"bukin_6": 4.7e-8, "schwefel": 2e-6, "perm": 6e-8}
SOLVED, BUDGET = 1e-9, 200_000
# The tolerance of the paper's stopping rule, and the most evaluations that we allow under it.
UNCHANGED, LONGEST = 1e-16, 2_000_000
# The paper's mean processor times in milliseconds, by dimension, for the sphere and what we miss.
MILLISECONDS = {
    "sphere": {2: 30, 10: 58, 100: 102, 300: 268, 1000: 496},
    "adjiman": {2: 531},
    "whitley": {2: 91},
    "rana": {2: 11},
    "bukin_6": {2: 118},
    "eggholder": {2: 356},
    "damavandi": {2: 495},
    "test_tube_holder": {2: 126},
    "beale": {2: 278},
    "holder_table": {2: 28},
    "trefethen": {2: 755},
    "goldstein_price": {2: 62},
    "easom": {2: 124},
    "shubert": {2: 12},
    "pen_holder": {2: 42},
    "cross_in_tray": {2: 9},
    "trid": {2: 31, 5: 266, 10: 10_001},
    "brown": {2: 78, 5: 506, 10: 4995},
    "michalewicz": {2: 135, 5: 2041, 10: 5112},
    "levy": {2: 421, 10: 501, 100: 516, 300: 1452, 1000: 4098},
    "dixon_price": {2: 31, 5: 701},
    "schwefel": {2: 8, 10: 134},
    "perm": {2: 207, 10: 98_012},
    "zakharov": {2: 63, 10: 111, 100: 219, 1000: 540},
    "styblinski_tang": {2: 15, 10: 94, 100: 5281},
    "leon": {2: 223, 25: 467, 100: 2243},
}


class SharedDraw(ANTBM):
    """Line 7 with one random number for all variables, which searches the box's diagonal."""

    def setup(self):
        super().setup()
        self._source, self.rng_ = self.rng_, self

    def random(self, shape):
        return np.broadcast_to(self._source.random((*shape[:-1], 1)), shape)


READINGS = {
    "as shipped": ANTBM(),
    "the paper's rounds, `delta=1e-320`": ANTBM(delta=1e-320),
    "short rounds, `delta=1e-6`": ANTBM(delta=1e-6),
    "one random number for all variables": SharedDraw(),
}
TELLING_CASES = [
    ("levy", 100),
    ("styblinski_tang", 100),
    ("leon", 25),
    ("schwefel", 10),
    ("trid", 10),
    ("michalewicz", 10),
]


def run(name, dim, seed, reading="as shipped", budget=BUDGET):
    problem = get_problem(f"antbm54/{name}", dim)
    result = minimize(
        problem,
        problem.bounds,
        method=READINGS[reading],
        max_evals=budget,
        target=problem.f_min + SOLVED,
        vectorized=True,
        random_state=seed,
    )
    return {"result": result.fun - problem.f_min}


def errors(options, name, dim, **job):
    found = over_seeds("paper_ant_bm", run, options, name=name, dim=dim, **job)
    return np.where(found > SOLVED, found, 0)


def estimated_budget(name, dim):
    """Scale what the sphere's exact zero takes by the paper's time, over its time on the sphere."""
    sphere = get_problem("sphere", dim)
    needed = minimize(
        sphere,
        sphere.bounds,
        method=ANTBM(delta=1e-320),
        target=0,
        max_evals=BUDGET,
        vectorized=True,
        random_state=0,
    ).history["nfev"][-1]
    on_sphere = np.interp(dim, *zip(*MILLISECONDS["sphere"].items(), strict=True))
    return int(float(f"{needed * MILLISECONDS[name][dim] / on_sphere:.2g}"))


def run_until_unchanged(name, dim, seed):
    """Stop as in the paper's Section 4: when a round changes neither the best point nor value."""
    problem = get_problem(f"antbm54/{name}", dim)
    optimizer = ANTBM().start(problem.bounds, max_evals=LONGEST, random_state=seed)
    last = np.full(dim + 1, np.inf)
    while optimizer.n_evals_ < LONGEST and optimizer.best_value_ > problem.f_min + SOLVED:
        optimizer.tell(problem(optimizer.ask()))
        if optimizer._level == 0:  # a round has just ended
            best = np.append(optimizer.best_x_, optimizer.best_value_)
            if np.abs(best - last).max() < UNCHANGED:
                break
            last = best
    return {"result": [optimizer.best_value_ - problem.f_min, optimizer.n_evals_]}


def print_stopping(options):
    """Compare the two ways to stop, on all cases of up to 25 variables."""
    rows, n_matched = [], np.zeros(2, dtype=int)
    cases = [(name, dim) for name, dims in DIMENSIONS.items() for dim in dims if dim <= 25]
    for name, dim in cases:
        job, allowed = {"name": name, "dim": dim}, PUBLISHED.get(name, SOLVED)
        by_rule = over_seeds("paper_ant_bm_rule", run_until_unchanged, options, **job)[:, 0]
        counts = np.sum([errors(options, name, dim) <= allowed, by_rule <= allowed], axis=1)
        n_matched += counts == options.runs
        if counts[1] > counts[0]:
            rows.append([name, dim, *counts])
    rows.append([f"Cases matched in every run, of {len(cases)}", "", *n_matched])
    print_table(["Case", "Dimensions", "At the budget", "By the paper's rule"], rows)


def print_zakharov():
    """The paper prints the range [-5, 10], and its results suggest [-10, 10]."""
    rows = []
    for dim in DIMENSIONS["zakharov"]:
        problem, options = get_problem("zakharov", dim), {"vectorized": True, "random_state": 0}
        result = minimize(problem, [(-10, 10)] * dim, method=ANTBM(), target=SOLVED, **options)
        rows.append([dim, result.fun, result.nfev])
    print_table(["Zakharov on [-10, 10]", "Error", "Evaluations"], rows)


def print_readings(options):
    rows = [[reading] for reading in READINGS]
    for row in rows:
        for name, dim in TELLING_CASES:
            row.append(spread(errors(options, name, dim, reading=row[0])))
    print_table(["Reading", *(f"{name}, {dim}" for name, dim in TELLING_CASES)], rows)


def print_minima(options):
    rows, solved = [], {}
    for name, dims in DIMENSIONS.items():
        matched = []
        for dim in dims:
            found = errors(options, name, dim)
            if found.max() <= PUBLISHED.get(name, 0):
                matched.append(str(dim))
                continue
            budget = estimated_budget(name, dim)
            rows.append([name, dim, spread(found), np.sum(found <= PUBLISHED.get(name, 0))])
            found = errors(options, name, dim, budget=budget)
            rows[-1] += [f"{budget:,}", spread(found), np.sum(found <= PUBLISHED.get(name, 0))]
        if matched:
            solved.setdefault(", ".join(matched), []).append(name)
    print_table(
        ["Matched in every run", "Dimensions"], [[", ".join(v), k] for k, v in solved.items()]
    )
    header = ["Missed", "Dimensions", "Error", "Runs that match", "Paper's budget", "Error", "Runs"]
    print_table(header, rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--readings", action="store_true")
    parser.add_argument("--stopping", action="store_true")
    parser.add_argument("--zakharov", action="store_true")
    options = parser.parse_args()
    if options.stopping:
        print_stopping(options)
    elif options.zakharov:
        print_zakharov()
    else:
        (print_readings if options.readings else print_minima)(options)
