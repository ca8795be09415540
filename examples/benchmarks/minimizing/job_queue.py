"""`Minimizer` on BBOB with eight points always pending, and results in random order.

The figure is that of `bbob.py`. Optuna's TPE has its constant liar, which is made for this case.
"""

import cocoex
import numpy as np

from skmeta import Minimizer

from ..common import print_table, read_options, run_missing
from .bbob import FIRST_INSTANCE, reached

N_PENDING = 8


def skmeta(dim, budget, seed):
    """Return a function that gives a point and its handle, and one that tells a handle's value."""
    minimizer = Minimizer([(-5, 5)] * dim, max_evals=budget, random_state=seed)
    return lambda: [minimizer.ask()[0]] * 2, minimizer.tell


def tpe(dim, budget, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, constant_liar=True))

    def ask():
        trial = study.ask()
        return np.array([trial.suggest_float(f"x{k}", -5, 5) for k in range(dim)]), trial

    return ask, study.tell


def nevergrad(dim, budget, seed):
    import nevergrad

    # Its metamodel calls float on an array of one element, which NumPy 2.4 refuses.
    nevergrad.optimization.metamodel.float = lambda value: np.asarray(value, float).item()
    np.random.seed(seed)  # noqa: NPY002
    box = nevergrad.p.Array(shape=(dim,), lower=-5, upper=5)
    optimizer = nevergrad.optimizers.NGOpt(box, budget, num_workers=N_PENDING)

    def ask():
        candidate = optimizer.ask()
        return candidate.value, candidate

    return ask, optimizer.tell


METHODS = {"Minimizer": skmeta, "Optuna TPE": tpe, "nevergrad NGOpt": nevergrad}


def run(method, dim, budget, instance, function):
    problem, seed = cocoex.BareProblem("bbob", function, dim, instance), 100 * instance + function
    ask, tell = METHODS[method](dim, budget, seed)
    rng, pending, least = np.random.default_rng(seed), [], np.inf
    for n_told in range(budget):
        while len(pending) < min(N_PENDING, budget - n_told):
            pending.append(ask())
        point, handle = pending.pop(rng.integers(len(pending)))
        tell(handle, value := float(problem(point)))
        least = min(least, value)
    return {"error": least - problem.best_value()}


def share(method, dim, budget, options):
    jobs = [
        {"method": method, "dim": dim, "budget": budget, "instance": instance, "function": function}
        for instance in range(FIRST_INSTANCE, FIRST_INSTANCE + options.runs)
        for function in range(1, 25)
    ]
    rows = run_missing(
        "job_queue", run, jobs, options.jobs, lambda job: job["method"] == "Minimizer"
    )
    return reached(np.reshape([row["error"] for row in rows], (-1, 24)), digits=3)


if __name__ == "__main__":
    parser = read_options(__doc__, runs=2)
    parser.add_argument("--dims", nargs="+", type=int, default=[2, 5, 10])
    options = parser.parse_args()
    print_table(
        ["Dimensions", "Evaluations", *METHODS],
        [
            [dim, budget, *(share(method, dim, budget, options) for method in METHODS)]
            for dim in options.dims
            for budget in (100, 500)
        ],
    )
