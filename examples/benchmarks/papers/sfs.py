"""Repeat the experiments of Salimi (2015): Tables 5 to 7, 10, 11, 13, 15 and 17."""

from functools import partial

import numpy as np

from skmeta import minimize
from skmeta.optimizers import SFS, FractalSearch, _fractal_search
from skmeta.problems import get_problem

from ..common import beside, over_seeds, print_table, read_options
from . import published

STEPS = {
    "diffusion": "_diffuse",
    "first update": "_first_update",
    "second update": "_second_update",
}
# Table 11, in the order of STEPS.
WITHOUT = {
    "yao23/f1": (2.38e4, 5.83e-308, 0),
    "yao23/f5": (2.09e7, 18.0, 6.67),
    "cec2010/f4": (1.06e13, 5.20e-19, 2.23e9),
    "cec2010/f5": (2.47e7, 145, 2.69e6),
    "cec2010/f6": (1.08e7, 9.96e5, 1.49e6),
}
# Tables 13, 15 and 17: the budget, and the value of every run.
DESIGNS = {
    "spring": (100_000, 0.012665233),
    "pressure_vessel": (50_000, 6059.714335),
    "welded_beam": (24_000, 1.724852309),
}


class Read(FractalSearch):
    """Fractal Search with any mixture of its pseudocode and its equations."""

    def __init__(self, *from_pseudocode):
        super().__init__()
        self._points = from_pseudocode

    def setup(self):
        super().setup()
        kind = _fractal_search.Reading
        self._reading = kind(*(point in self._points for point in kind._fields))


FRACTAL_SEARCHES = {
    "fs": FractalSearch,
    '`"equations"`': partial(FractalSearch, reading="equations"),
    '`"pseudocode"`': partial(FractalSearch, reading="pseudocode"),
    "mixed, with the pseudocode's flight": partial(Read, "walk", "flight"),
    "mixed, with a drawn number of children": partial(Read, "walk", "children"),
    "mixed, with Eq. 6 throughout": partial(FractalSearch, tolerance=np.inf),
}
TELLING_FUNCTIONS = (6, 8, 9, 10, 17, 18, 20, 21)


def run(name, method, seed, without=None):
    """Run for the paper's number of generations, with the second walk on CEC2010."""
    problem, classic = get_problem(name), name.startswith("yao23")
    table = published.SFS_ITERATIONS if classic else published.CEC2010_ITERATIONS
    generations = table[int(name.partition("/f")[2]) - 1]
    optimizer = (
        SFS(100, first_walk_rate=float(classic)) if method == "sfs" else FRACTAL_SEARCHES[method]()
    )
    if without:
        optimizer._STEPS = tuple(step for label, step in STEPS.items() if label != without)
    optimizer.start(problem.bounds, random_state=seed)
    points = optimizer.ask()
    while optimizer._generation <= generations and optimizer.best_value_ > problem.f_min:
        optimizer.tell(problem(points))
        points = optimizer.ask()
    return {"result": optimizer.best_value_}


def run_design(name, seed):
    problem = get_problem(name)
    result = minimize(
        problem,
        problem.bounds,
        method="sfs",
        constraints=problem.constraints,
        integrality=problem.integrality,
        max_evals=DESIGNS[name][0],
        vectorized=True,
        random_state=seed,
    )
    return {"result": result.fun if result.success else np.inf}


def cells(options, name, theirs, method="sfs", **job):
    ours = over_seeds("paper_sfs", run, options, name=name, method=method, **job)
    return beside(ours, theirs, get_problem(name).f_min)


def print_readings(options):
    means = {f"yao23/f{i}": published.FS_MEANS[i - 1] for i in TELLING_FUNCTIONS}
    rows = [
        [
            '`"mixed"`' if method == "fs" else method,
            *(cells(options, *case, method)[0] for case in means.items()),
        ]
        for method in FRACTAL_SEARCHES
    ]
    rows.append(["the paper", *(f"{mean:g}" for mean in means.values())])
    print_table(["Reading", *(f"f{i}" for i in TELLING_FUNCTIONS)], rows)


def print_tables(options):
    classic = enumerate(zip(published.SFS_MEANS, published.FS_MEANS, strict=True), start=1)
    print_table(
        ["yao23", "SFS", "Paper", "Fractal Search", "Paper"],
        [
            [f"f{i}", *cells(options, f"yao23/f{i}", sfs), *cells(options, f"yao23/f{i}", fs, "fs")]
            for i, (sfs, fs) in classic
        ],
    )
    print_table(
        ["cec2010", "SFS", "Paper"],
        [
            [f"f{i}", *cells(options, f"cec2010/f{i}", mean)]
            for i, mean in enumerate(published.CEC2010_MEANS, start=1)
        ],
    )
    rows = [[name] for name in WITHOUT]
    for row, (name, means) in zip(rows, WITHOUT.items(), strict=True):
        for step, mean in zip(STEPS, means, strict=True):
            row += cells(options, name, mean, without=step)
    print_table(["Function", *(cell for step in STEPS for cell in (f"No {step}", "Paper"))], rows)
    options.runs, rows = options.design_runs, []
    for name, (budget, theirs) in DESIGNS.items():
        values = np.quantile(over_seeds("paper_sfs", run_design, options, name=name), [0, 0.5, 1])
        rows.append([name, f"{budget:,}", *(f"{round(v, 9):.10g}" for v in [*values, theirs])])
    print_table(["Design", "Evaluations", "Best", "Median", "Worst", "Paper"], rows)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=10)
    parser.add_argument("--design-runs", type=int, default=30)
    parser.add_argument("--readings", action="store_true")
    options = parser.parse_args()
    (print_readings if options.readings else print_tables)(options)
