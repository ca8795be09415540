"""skmeta's methods and their peers behind one call, which counts evaluations itself."""

import contextlib
import warnings

import numpy as np
from scipy import optimize

import skmeta
from skmeta.optimizers import Portfolio


class Finished(Exception):
    pass


class Counted:
    """Keeps the lowest error within the budget, and ends a run that is solved or spent."""

    def __init__(self, rows, f_min, budget):
        self.rows, self.f_min, self.left, self.error = rows, f_min, budget, np.inf

    def __call__(self, points):
        if self.left <= 0 or self.error <= 1e-8:
            raise Finished
        values = np.asarray(self.rows(np.asarray(points)))
        self.error = min(self.error, values[: self.left].min() - self.f_min)
        self.left -= len(values)
        return values

    def one(self, point):
        return float(self(point[None])[0])


def scipy_de(f, bounds, budget, seed):
    # Its default tolerance would stop it far short of the targets.
    optimize.differential_evolution(f.one, bounds, maxiter=budget, tol=0, seed=seed)


def dual_annealing(f, bounds, budget, seed):
    optimize.dual_annealing(f.one, bounds, maxiter=budget, maxfun=budget, seed=seed)


def ipop_cma(f, bounds, budget, seed):
    import cma

    rng, (low, high) = np.random.default_rng(seed), bounds.T
    cma.fmin2(
        None,
        lambda: low + (high - low) * rng.uniform(0.1, 0.9, len(low)),
        0.2 * (high - low).max(),
        {"bounds": [list(low), list(high)], "seed": seed + 1, "verbose": -9},
        restarts=20,
        parallel_objective=lambda points: f(points).tolist(),
    )


def minion(algorithm):
    def run(f, bounds, budget, seed):
        import minionpy

        pairs = [tuple(pair) for pair in bounds.tolist()]
        options = {"x_tol": 0.0, "f_tol": -1.0}  # no stopping before the budget is spent
        minimizer = minionpy.Minimizer(
            lambda points: f(points).tolist(),
            pairs,
            None,
            algorithm,
            budget,
            seed=seed,
            options=options,
        )
        try:
            minimizer.optimize()
        except RuntimeError as error:  # its native code wraps our exception
            if "Finished" in str(error):
                raise Finished from None
            raise

    return run


def without(phase, instead=None):
    """Return the default with one phase left out, and its restarts given to another."""

    def skip(self):
        return getattr(self, instead)() if instead and self._restarting else (None, 0)

    return type("Ablated", (Portfolio,), {phase: skip})()


class Unrefined(Portfolio):
    def _last_stretch(self):
        return np.inf


ABLATIONS = {
    "no search by variable": without("_split"),
    "no descent": without("_descend", instead="_diffuse"),
    "no diffusion": without("_diffuse", instead="_descend"),
    "no evolution": without("_evolve"),
    "no last refinement": Unrefined(),
}
PEERS = {
    "SciPy DE": scipy_de,
    "dual annealing": dual_annealing,
    "IPOP-CMA-ES": ipop_cma,
    "L-SHADE": minion("LSHADE"),
    "L-SRTDE": minion("LSRTDE"),
}


def final_error(method, rows, bounds, f_min, budget, seed):
    """`method` is the name of a peer or an ablation, or anything that `skmeta.minimize` takes."""
    f = Counted(rows, f_min, budget)
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        if method in PEERS:
            while True:  # a peer that stops early starts again with what is left
                PEERS[method](f, bounds, max(f.left, 1), seed)
                seed += 1000
        method = ABLATIONS.get(method, method)
        skmeta.minimize(
            f, bounds, method=method, max_evals=budget, vectorized=True, random_state=seed
        )
    return float(f.error)
