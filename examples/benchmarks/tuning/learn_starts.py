"""Learn the candidates that open a search, and write them into the package.

Each learner gets a pool of random settings. Each setting is fitted once on each table, and
stopped early on held-out rows. The list is then built greedily: the next setting is the one that
most lowers the mean regret of the best so far, so it does best where those before it did worst.
"""

import json
import math
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc
from sklearn import ensemble, neural_network, svm
from sklearn.metrics import log_loss, mean_squared_error
from threadpoolctl import threadpool_limits

from ..common import print_table, read_options, run_missing
from . import tables

OUTPUT = Path(__file__).parents[3] / "skmeta" / "_learners" / "starts.json"
TRAINING_ROWS, TEST_ROWS, MOST_TREES, PATIENCE = 3_000, 3_000, 1_500, 40
LIST_LENGTH = 6
# A setting that takes e times as long counts as this much more regret, in percent.
TIME_PRICE = 0.4
MOST_REGRET = 20


def log(low, high):
    def at(unit):
        value = low * (high / low) ** unit
        return round(value) if isinstance(low, int) else float(f"{value:.2g}")

    return at


def between(low, high):
    """A tenth of the draws lie at the top, which is often the library's default."""
    return lambda unit: round(min(high, low + (high - low) * unit / 0.9), 2)


def one_of(*choices):
    return lambda unit: choices[int(unit * len(choices))]


FOREST = {"max_features": between(0.1, 1.0), "min_samples_leaf": one_of(1, 1, 2, 3, 5, 8, 12, 20)}
# name: (settings in the pool, ranges)
POOLS = {
    "lightgbm": (
        48,
        {
            "learning_rate": one_of(0.05),
            "num_leaves": log(4, 128),
            "min_child_samples": log(2, 60),
            "colsample_bytree": between(0.3, 1.0),
            "subsample": between(0.5, 1.0),
            "reg_lambda": log(0.01, 30),
            "extra_trees": one_of(False, True),
        },
    ),
    "xgboost": (
        20,
        {
            "learning_rate": one_of(0.05),
            "max_depth": one_of(2, 3, 4, 5, 6, 7, 8, 10),
            "min_child_weight": log(0.1, 20),
            "subsample": between(0.5, 1.0),
            "colsample_bytree": between(0.3, 1.0),
            "reg_lambda": log(0.1, 30),
        },
    ),
    "catboost": (
        10,
        {
            "learning_rate": one_of(0.08),
            "depth": one_of(3, 4, 5, 6, 7, 8),
            "l2_leaf_reg": log(0.5, 10),
            "rsm": between(0.3, 1.0),
            "grow_policy": one_of("SymmetricTree", "Depthwise"),
        },
    ),
    "histogram_boosting": (
        14,
        {
            "learning_rate": one_of(0.06),
            "max_leaf_nodes": log(4, 64),
            "min_samples_leaf": log(2, 60),
            "l2_regularization": log(0.01, 30),
            "max_features": between(0.15, 1.0),
        },
    ),
    "gradient_boosting": (
        10,
        {
            "learning_rate": one_of(0.06),
            "max_depth": one_of(2, 3, 4, 5, 6, 8),
            "min_samples_leaf": log(2, 60),
            "subsample": between(0.5, 1.0),
            "max_features": between(0.15, 0.7),
        },
    ),
    "random_forest": (12, FOREST | {"max_samples": between(0.5, 1.0)}),
    "extra_trees": (10, FOREST),
    "mlp": (
        12,
        {
            "hidden_layer_sizes": one_of((100,), (300,), (100, 100), (100, 100)),
            "activation": one_of("relu", "relu", "relu", "tanh"),
            "alpha": log(1e-4, 1.0),
            "learning_rate_init": log(1e-3, 2e-2),
        },
    ),
    # gamma is in units of what "scale" stands for, and C and epsilon in those of the target.
    "svm": (16, {"C": log(0.3, 100), "gamma": log(0.03, 5), "epsilon": log(0.02, 0.5)}),
}


def pool(learner):
    size, ranges = POOLS[learner]
    units = qmc.LatinHypercube(len(ranges), seed=0).random(size)
    return [{k: at(u) for (k, at), u in zip(ranges.items(), row, strict=True)} for row in units]


def split(source):
    X, y, labels = tables.load(source)
    n = min(TRAINING_ROWS, int(0.6 * len(y)))
    return X[:n], y[:n], X[n : n + TEST_ROWS], y[n : n + TEST_ROWS], labels


def loss_of(model, X, y, labels):
    if not labels:
        return mean_squared_error(y, model.predict(X))
    if not hasattr(model, "predict_proba"):
        return 1 - model.score(X, y)
    return log_loss(y, model.predict_proba(X), labels=model.classes_)


def lowest_while_growing(grow, loss, step, most):
    """Return the lowest loss and its length, stopping after three steps without gain."""
    losses = []
    while len(losses) * step < most and (not losses or np.argmin(losses) >= len(losses) - 3):
        grow(step * (len(losses) + 1))
        losses.append(loss())
    return min(losses), step * (int(np.argmin(losses)) + 1)


def fit(learner, params, X, y, X_test, y_test, labels):
    """Return the test loss, and the best number of trees or epochs if there is one."""

    def make(module, name, **more):
        kind = getattr(module, name + ("Classifier" if labels else "Regressor"))
        return kind(**params, **more, random_state=0)

    def loss():
        return loss_of(model, X_test, y_test, labels)

    if learner == "lightgbm":
        import lightgbm

        model = make(lightgbm, "LGBM", n_estimators=MOST_TREES, subsample_freq=1, n_jobs=1)
        stop = [lightgbm.early_stopping(PATIENCE, verbose=False)]
        model.set_params(verbose=-1).fit(X, y, eval_set=[(X_test, y_test)], callbacks=stop)
        return loss(), model.best_iteration_
    if learner == "xgboost":
        import xgboost

        model = make(xgboost, "XGB", n_estimators=MOST_TREES, early_stopping_rounds=PATIENCE)
        model.set_params(n_jobs=1).fit(X, y, eval_set=[(X_test, y_test)], verbose=False)
        return loss(), model.best_iteration + 1
    if learner == "catboost":
        import catboost

        quiet = {"thread_count": 1, "verbose": 0, "allow_writing_files": False}
        model = make(catboost, "CatBoost", iterations=MOST_TREES, **quiet)
        model.fit(X, y, eval_set=(X_test, y_test), early_stopping_rounds=PATIENCE)
        return loss(), model.tree_count_
    if learner == "histogram_boosting":
        stop = {"early_stopping": True, "n_iter_no_change": 25, "max_iter": MOST_TREES}
        model = make(ensemble, "HistGradientBoosting", **stop)
        scores = model.fit(X, y, X_val=X_test, y_val=y_test).validation_score_
        return -scores.max(), int(scores.argmax())
    if learner == "gradient_boosting":
        model = make(ensemble, "GradientBoosting", warm_start=True)
        return lowest_while_growing(
            lambda n: model.set_params(n_estimators=n).fit(X, y), loss, 20, 600
        )
    if learner == "mlp":
        model, classes = make(neural_network, "MLP"), {"classes": np.unique(y)} if labels else {}
        return lowest_while_growing(
            lambda n: [model.partial_fit(X, y, **classes) for _ in range(4)], loss, 4, 120
        )
    if learner == "svm":
        scaled = {"C": params["C"], "gamma": params["gamma"] / X.shape[1]}
        model = svm.SVC(**scaled) if labels else svm.SVR(**scaled, epsilon=params["epsilon"])
    else:
        name = "RandomForest" if learner == "random_forest" else "ExtraTrees"
        model = make(ensemble, name, n_estimators=80)
    model.fit(X, y)
    return loss(), None


def run(learner, source, params):
    data = split(source)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        start = time.process_time()
        loss, length = fit(learner, params, *data)
    return {"loss": float(loss), "length": length, "seconds": time.process_time() - start}


def choose(regrets, log_seconds):
    """Both have a row per table and a column per setting. Return columns, in order."""
    priced = regrets + TIME_PRICE * (log_seconds - log_seconds.mean(axis=1, keepdims=True))
    chosen, best = [], np.full(len(regrets), math.inf)
    for _ in range(LIST_LENGTH):
        means = np.minimum(priced, best[:, None]).mean(axis=0)
        means[chosen] = math.inf
        chosen.append(int(means.argmin()))
        best = np.minimum(best, priced[:, chosen[-1]])
    return chosen


def learn(learner, rows):
    """Return the list, and its regrets on left-out tables beside those of random settings."""
    shape = len(tables.LEARNING_SOURCES), -1
    losses, seconds, lengths = (
        pd.DataFrame(rows)[name].to_numpy(float).reshape(shape)
        for name in ("loss", "seconds", "length")
    )
    regrets = np.minimum(100 * (losses / losses.min(axis=1, keepdims=True) - 1), MOST_REGRET)
    starts = []
    for column in choose(regrets, np.log(seconds)):
        length = np.quantile(lengths[:, column], 0.6)
        starts.append(pool(learner)[column] | ({} if np.isnan(length) else {"length": int(length)}))
    left_out = [
        own[choose(np.delete(regrets, k, 0), np.delete(np.log(seconds), k, 0))]
        for k, own in enumerate(regrets)
    ]
    rng, cells = np.random.default_rng(0), []
    for n in (1, 4):
        learned = np.min(np.array(left_out)[:, :n], axis=1)
        blind = np.mean([rng.permuted(regrets, axis=1)[:, :n].min(axis=1) for _ in range(500)], 0)
        error = np.std(learned - blind, ddof=1) / len(blind) ** 0.5
        cells += [f"{learned.mean():.1f}", f"{np.mean(blind - learned):.1f} ± {error:.1f}"]
    return starts, cells


if __name__ == "__main__":
    options = read_options(__doc__, runs=1).parse_args()
    lists, table = {}, []
    for learner in POOLS:
        jobs = [
            {"learner": learner, "source": source, "params": params}
            for source in tables.LEARNING_SOURCES
            for params in pool(learner)
        ]
        rows = run_missing("starts", run, jobs, options.jobs, uses_skmeta=lambda job: False)
        lists[learner], cells = learn(learner, rows)
        table.append([learner, len(pool(learner)), *cells])
    print_table(["Learner", "Pool", "Regret of 1", "Lead", "Regret of 4", "Lead"], table)
    blocks = [
        f'"{learner}": [\n  ' + ",\n  ".join(map(json.dumps, starts)) + "\n]"
        for learner, starts in lists.items()
    ]
    OUTPUT.write_text("{\n" + ",\n".join(blocks) + "\n}\n")
