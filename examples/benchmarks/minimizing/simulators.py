"""`minimize` on rounded output, on small budgets, and on amounts that switches gate.

A run is solved if it comes within 0.1% of the best known value. skmeta's result must meet the
constraints as the simulator reports them. For a peer, any point that it evaluated counts, and may
miss each true constraint by 1e-4. A peer that stops early starts again from a random point.
"""

import contextlib
import warnings

import numpy as np
import pandas as pd
from scipy import optimize

from skmeta import minimize
from skmeta.problems import get_suite

from ..common import print_table, read_options, run_missing, run_part
from .cec2006 import DEVELOP, MISS, REPORT
from .designs import ROUNDINGS, packaged, random_fixed_charge, rounded
from .minimizers import Finished

GAP = 1e-3


def problem_names(options):
    if options.develop:
        return [f"cec2006/g{number}" for number in DEVELOP]
    designs = [problem.name for problem in get_suite("engineering")]
    return [*(f"cec2006/g{number}" for number in sorted(DEVELOP + REPORT)), *designs]


class Simulator:
    """Counts one evaluation for a point, however many of its outputs a peer asks for."""

    def __init__(self, design, rounding, budget, target):
        self._design, self._rounding, self._target = design, rounding, target
        self.left, self.least, self._seen = budget, np.inf, {}

    def outputs(self, x):
        design, key = self._design, x.tobytes()
        if key not in self._seen:
            if self.left <= 0 or self.least <= self._target:
                raise Finished
            self.left -= 1
            x = np.clip(x, *design.bounds.T)
            x = x if design.integrality is None else np.where(design.integrality, np.rint(x), x)
            exact = design.simulate(x)
            if (exact["ineq"] >= -MISS).all() and (np.abs(exact.get("eq", 0)) <= MISS).all():
                self.least = np.fmin(self.least, exact["fun"])
            self._seen[key] = rounded(lambda _: exact, self._rounding)(x)
        return self._seen[key]

    def output(self, name):
        worst = -1e30 if name == "ineq" else 1e30
        return lambda x: np.nan_to_num(self.outputs(x)[name], nan=worst, posinf=1e30, neginf=-1e30)


def run_peer(method, simulator, design, rng):
    """The local solvers work in the unit cube, which suits them better than raw units."""
    low, high = design.bounds.T
    sizes = {name: np.size(value) for name, value in design.simulate((low + high) / 2).items()}
    band = MISS / 2 if method == "SciPy DE" else 0
    ranges = {"ineq": (0, np.inf), "eq": (-band, band)}

    def output(name):
        if method == "SciPy DE":
            return simulator.output(name)
        return lambda unit: simulator.output(name)(low + unit * (high - low))

    limits = [optimize.NonlinearConstraint(output(k), *ranges[k]) for k in ranges if sizes.get(k)]
    if method == "SciPy DE":
        options = {"integrality": design.integrality, "seed": rng, "tol": 0}
        optimize.differential_evolution(output("fun"), design.bounds, constraints=limits, **options)
    else:
        options = {"COBYLA": {"rhobeg": 0.2, "tol": 1e-7}, "COBYQA": {"initial_tr_radius": 0.2}}
        optimize.minimize(
            output("fun"),
            rng.random(len(low)),
            method=method,
            bounds=[(0, 1)] * len(low),
            constraints=limits,
            options=options.get(method),
        )


def gap_of(design, method, rounding, budget, seed):
    """Return the result's relative distance from the best value, or None if it is infeasible."""
    target = design.f_min + GAP * abs(design.f_min)
    if method == "skmeta":
        options = {"integrality": design.integrality, "max_evals": budget, "random_state": seed}
        simulate = rounded(design.simulate, rounding)
        found = minimize(simulate, design.bounds, target=target, **options)
        least = found.fun if found.feasible_since else np.inf
    else:
        simulator, rng = Simulator(design, rounding, budget, target), np.random.default_rng(seed)
        with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
            while True:
                run_peer(method, simulator, design, rng)
        least = simulator.least
    return float((least - design.f_min) / abs(design.f_min)) if least < np.inf else None


def run(name, method, output, budget, seed):
    design = packaged(name)
    budget = budget or 30 * len(design.bounds)
    return {"gap": gap_of(design, method, ROUNDINGS[output], budget, seed)}


def runs_of(options, methods, outputs, budgets):
    jobs = [
        {"name": name, "method": method, "output": output, "budget": budget, "seed": seed}
        for output in outputs
        for budget in budgets
        for method in options.methods or methods
        for name in problem_names(options)
        for seed in range(100, 100 + options.runs)
    ]
    rows = run_missing("simulators", run, jobs, options.jobs, lambda job: job["method"] == "skmeta")
    table = pd.DataFrame(rows).astype({"gap": float})
    return table.assign(solved=table.gap <= GAP * (1 + 1e-9))


def rounded_output(options):
    """CEC2006 and the three designs, with six digits and in single precision."""
    methods = ["skmeta", "COBYLA", "COBYQA", "SciPy DE"]
    table = runs_of(options, methods, ["six digits", "single"], [500, 2_000])
    rows = [
        [output, f"{budget:,}", *map(share, (own for _, own in runs.groupby("method", sort=False)))]
        for (output, budget), runs in table.groupby(["output", "budget"], sort=False)
    ]
    print_table(["Output", "Evaluations", *table.method.unique()], rows)


def share(runs):
    return f"{runs.solved.sum()} of {len(runs)}"


def small_budget(options):
    """The same problems with exact output, and 30 evaluations for each variable."""
    table = runs_of(options, ["skmeta", "SLSQP"], ["exact"], [None])
    rows = [
        [method, share(runs), (runs.gap > 0.01).sum(), runs.gap.isna().sum()]
        for method, runs in table.groupby("method", sort=False)
    ]
    print_table(["Method", "Solved", "Over 1% off", "Infeasible"], rows)


def run_fixed_charge(seed):
    return {"gap": gap_of(random_fixed_charge(seed), "skmeta", None, 10_000, seed)}


def fixed_charge(options):
    """Fifty random problems with three to six switches, checked against `milp`."""
    jobs = [{"seed": seed + 100 * (not options.develop)} for seed in range(50)]
    gaps = [row["gap"] for row in run_missing("fixed_charge", run_fixed_charge, jobs, options.jobs)]
    print(f"{sum(gap is not None and gap <= GAP for gap in gaps)} of {len(gaps)} are solved.")


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--methods", nargs="+", help="in place of the usual ones")
    parser.add_argument("--develop", action="store_true", help="on the development problems")
    run_part(parser, (rounded_output, small_budget, fixed_charge))
