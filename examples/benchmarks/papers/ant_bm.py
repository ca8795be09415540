"""Repeat the minima in Tables 2 and 3 of Al-Muhammed (2018), which state no budget."""

import numpy as np

from skmeta import minimize
from skmeta.optimizers import ANTBM
from skmeta.problems import get_problem

from ..common import over_seeds, print_table, read_options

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
SOLVED = 1e-9


class SharedDraw(ANTBM):
    """Line 7 with one random number for all variables, which searches the box's diagonal."""

    def setup(self):
        super().setup()
        self._source, self.rng_ = self.rng_, self

    def random(self, shape):
        return np.broadcast_to(self._source.random((*shape[:-1], 1)), shape)


READINGS = {
    "as shipped": ANTBM(),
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


def run(name, dim, seed, reading="as shipped"):
    problem = get_problem(f"antbm54/{name}", dim)
    result = minimize(
        problem,
        problem.bounds,
        method=READINGS[reading],
        max_evals=200_000,
        target=problem.f_min + SOLVED,
        vectorized=True,
        random_state=seed,
    )
    return {"result": result.fun - problem.f_min}


def print_readings(options):
    rows = [[reading] for reading in READINGS]
    for row in rows:
        for name, dim in TELLING_CASES:
            row.append(
                over_seeds("paper_ant_bm", run, options, name=name, dim=dim, reading=row[0]).mean()
            )
    print_table(["Reading", *(f"{name}, {dim}" for name, dim in TELLING_CASES)], rows)


def print_minima(options):
    rows, solved = [], {}
    for name, dims in DIMENSIONS.items():
        errors = [
            over_seeds("paper_ant_bm", run, options, name=name, dim=dim).mean() for dim in dims
        ]
        listed = ", ".join(map(str, dims))
        if max(errors) <= SOLVED:
            solved.setdefault(listed, []).append(name)
        else:
            rows.append(
                [
                    name,
                    listed,
                    ", ".join(f"{e:.2g}" if e > SOLVED else "0" for e in errors),
                    PUBLISHED.get(name, 0),
                ]
            )
    matched = [[", ".join(names), listed, 0, 0] for listed, names in solved.items()]
    print_table(["Function", "Dimensions", "Mean errors", "Paper's largest"], matched + rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--readings", action="store_true")
    options = parser.parse_args()
    (print_readings if options.readings else print_minima)(options)
