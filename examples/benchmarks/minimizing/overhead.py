"""Processor time per evaluation of the sphere, and how it grows with budget and dimension."""

import contextlib
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution

from skmeta import minimize

from ..common import print_table, read_options

METHODS = ("sfs", "sfs-de", "fssa", "ant-bm", "sca", "auto")


class Sphere:
    def __init__(self):
        self.count = 0

    def one(self, x):
        self.count += 1
        return np.dot(x, x)

    def rows(self, X):
        self.count += len(X)
        return np.einsum("ij,ij->i", X, X)


def ours(method, f, budget, vectorized=False, dim=30):
    fun = f.rows if vectorized else f.one
    minimize(
        fun,
        [(-100, 100)] * dim,
        method=method,
        max_evals=budget,
        vectorized=vectorized,
        random_state=0,
    )


def scipy_de(f, budget, vectorized=False):
    fun = (lambda X: f.rows(X.T)) if vectorized else f.one
    options = {"vectorized": True, "updating": "deferred"} if vectorized else {}
    differential_evolution(
        fun, [(-100, 100)] * 30, maxiter=budget // 450, tol=0, polish=False, seed=0, **options
    )


def pygmo_sade(f, budget):
    import pygmo

    class Problem:
        def fitness(self, x):
            return [f.one(x)]

        def get_bounds(self):
            return [-100] * 30, [100] * 30

    algorithm = pygmo.algorithm(pygmo.sade(gen=budget // 100, ftol=0, xtol=0, seed=0))
    algorithm.evolve(pygmo.population(Problem(), 100, seed=0))


def niapy_de(f, budget):
    from niapy.algorithms.basic import DifferentialEvolution
    from niapy.problems import Problem
    from niapy.task import Task

    problem = type("Sphere", (Problem,), {"_evaluate": lambda self, x: f.one(x)})(30, -100, 100)
    DifferentialEvolution(seed=0).run(Task(problem, max_evals=budget // 5))


def mealpy_de(f, budget):
    from mealpy import DE, FloatVar

    problem = {
        "obj_func": f.one,
        "bounds": FloatVar([-100] * 30, [100] * 30),
        "minmax": "min",
        "log_to": None,
    }
    DE.OriginalDE(epoch=budget // 500, pop_size=100).solve(problem, seed=0)


def pycma(f, budget):
    import cma

    cma.fmin2(f.one, np.full(30, 50.0), 40, {"maxfevals": budget // 5, "seed": 1, "verbose": -9})


def microseconds(cases, budget, runs):
    """Return each case's least time. Cases take turns, so that the machine's moods hit all."""
    least = dict.fromkeys(cases, np.inf)
    for _ in range(runs):
        for name, case in cases.items():
            f, start = Sphere(), time.process_time()
            with contextlib.suppress(ModuleNotFoundError):
                case(f, budget)
                least[name] = min(least[name], 1e6 * (time.process_time() - start) / f.count)
    return least


def peak_megabytes(method, budget):
    tracemalloc.start()
    ours(method, Sphere(), budget, vectorized=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(method, runs):
    cases = {dim: partial(ours, method, dim=dim) for dim in (10, 100, 1000)}
    by_dim = microseconds(cases, 50_000, runs)
    lengths = {n: lambda f, _, n=n: ours(method, f, n) for n in (150_000, 1_500_000)}
    short, long = microseconds(lengths, None, runs).values()
    memory = " and ".join(f"{peak_megabytes(method, n):.1f}" for n in (150_000, 1_500_000))
    return [
        method,
        10 * long / short,
        memory,
        by_dim[100] / by_dim[10],
        by_dim[1000] / by_dim[100],
        by_dim[1000],
    ]


if __name__ == "__main__":
    parser = read_options(__doc__, runs=5)
    parser.add_argument("--growth", action="store_true")
    options = parser.parse_args()
    if options.growth:
        header = [
            "Method",
            "Time, 10 x evaluations",
            "Peak MB, before and after",
            "Time, 10 to 100 variables",
            "100 to 1,000",
            "µs at 1,000",
        ]
        print_table(header, [growth(method, options.runs) for method in METHODS])
    else:
        cases = {method: partial(ours, method) for method in METHODS} | {"SciPy DE": scipy_de}
        peers = {
            "pygmo SADE": pygmo_sade,
            "niapy DE": niapy_de,
            "mealpy DE": mealpy_de,
            "pycma": pycma,
        }
        one = microseconds(cases | peers, 150_000, options.runs)
        rows = microseconds(
            {k: partial(v, vectorized=True) for k, v in cases.items()}, 150_000, options.runs
        )
        print_table(
            [
                "Method",
                "µs, scalar",
                "Times as fast as SciPy",
                "µs, vectorized",
                "Times as fast as SciPy",
            ],
            [
                [
                    k,
                    v,
                    one["SciPy DE"] / v,
                    *([rows[k], rows["SciPy DE"] / rows[k]] if k in rows else ["", ""]),
                ]
                for k, v in one.items()
                if v < np.inf
            ],
        )
