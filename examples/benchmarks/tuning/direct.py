"""The five algorithms on the scores themselves (`surrogate=False`), at equal candidates.

The models are cheap, and have a continuous parameter for each of up to twelve columns. Regret is
the distance from the best known score, over random search's at the same number of candidates.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold

from skmeta import MetaheuristicSearchCV, Real

from ..common import print_table, read_options, run_missing
from .equal_fits import cell
from .small_methods import lean_fits
from .small_tasks import DATA

DEVELOP = ["kernel-concrete", "smoother-auto", "ridge-diabetes", "kernel-sacramento"]
REPORT = ["kernel-carseats", "smoother-college", "ridge-houses", "kernel-computers"]
STRATEGIES, RANDOM, CMA = (
    ["sfs", "sfs-de", "fssa", "ant-bm", "sca"],
    "Random search",
    "CmaEsSampler",
)
ROWS, COLUMNS, FOLDS = 150, 12, KFold(3)


class Scaled(BaseEstimator):
    """Kernel ridge, a kernel smoother or ridge regression, on columns that are each scaled."""

    def __init__(self, **params):
        self.params = params

    def get_params(self, deep=True):
        return dict(self.params)

    def set_params(self, **params):
        self.params |= params
        return self

    def _kernel(self, X):
        scales = np.array([self.params[f"scale{k}"] for k in range(X.shape[1])])
        left, right = X * scales, self.X_ * scales
        if self.params["kind"] == "ridge":
            return left @ right.T
        return np.exp(-cdist(left, right, "sqeuclidean"))

    def fit(self, X, y):
        self.X_, self.weights_ = X, y
        if self.params["kind"] != "smoother":
            self.weights_ = np.linalg.solve(
                self._kernel(X) + self.params["alpha"] * np.eye(len(X)), y
            )
        return self

    def score(self, X, y):
        kernel = self._kernel(X)
        if self.params["kind"] == "smoother":
            kernel /= kernel.sum(axis=1, keepdims=True) + 1e-3 * self.params["alpha"]
        return -np.mean((kernel @ self.weights_ - y) ** 2)


def get_task(name):
    """The model's own settings are drawn, so that they give away nothing."""
    kind, data = name.split("-")
    X, y = DATA[data]()
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(y))[:ROWS]
    X, y = X[rows][:, X[rows].std(axis=0) > 0][:, :COLUMNS], y[rows].astype(float)
    space = {f"scale{k}": Real(1e-3, 3, log=True) for k in range(X.shape[1])}
    space["alpha"] = Real(1e-4, 10, log=True)
    model = Scaled(kind=kind, **at(space, rng.random(len(space))))
    return model, space, (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()


def at(space, units):
    return {
        k: v.low * (v.high / v.low) ** u for (k, v), u in zip(space.items(), units, strict=True)
    }


def run(task, method, n_iter, seed):
    model, space, X, y = get_task(task)
    folds = list(FOLDS.split(X))

    def score(params):
        model.set_params(**params)
        return np.mean([model.fit(X[a], y[a]).score(X[b], y[b]) for a, b in folds])

    with lean_fits():
        if method == RANDOM:
            draws = np.random.default_rng(seed).random((n_iter, len(space)))
            return {"score": max(score(at(space, units)) for units in draws)}
        if method == CMA:
            import optuna

            optuna.logging.set_verbosity(optuna.logging.CRITICAL)
            sampler = optuna.samplers.CmaEsSampler(seed=seed)
            study = optuna.create_study(direction="maximize", sampler=sampler)
            study.optimize(
                lambda t: score(
                    {k: t.suggest_float(k, v.low, v.high, log=True) for k, v in space.items()}
                ),
                n_iter,
            )
            return {"score": study.best_value}
        options = {"strategy": method, "surrogate": False} if method in STRATEGIES else {}
        options |= {"n_iter": n_iter, "cv": folds, "refit": False, "random_state": seed}
        return {"score": MetaheuristicSearchCV(model, space, **options).fit(X, y).best_score_}


if __name__ == "__main__":
    options = read_options(__doc__, runs=8).parse_args()
    # Longer runs differ less between seeds, and get fewer.
    seeds = {50: options.runs, 500: max(2, options.runs // 2), 2_000: max(2, options.runs // 4)}
    jobs = [
        {"task": task, "method": method, "n_iter": n_iter, "seed": seed}
        for n_iter, count in seeds.items()
        for method in [*STRATEGIES, CMA, RANDOM] + ["The default"] * (n_iter < 500)
        for seed in range(count)
        for task in REPORT
    ]
    table = pd.DataFrame(run_missing("direct", run, jobs, options.jobs))
    table["distance"] = table.groupby("task").score.transform("max") - table.score
    blind = table.distance.where(table.method == RANDOM).groupby([table.task, table.n_iter])
    table["regret"] = table.distance / blind.transform("mean")
    print_table(
        ["Strategy", *(f"{n_iter:,} candidates" for n_iter in seeds)],
        [
            [method, *(cell(part.regret, 3) for _, part in runs.groupby("n_iter"))]
            for method, runs in table.set_index(["task", "seed"]).groupby("method", sort=False)
        ],
    )
