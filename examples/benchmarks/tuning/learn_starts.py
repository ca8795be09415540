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

from ..common import print_table, read_options, run_missing, run_part
from . import tables

OUTPUT = Path(__file__).parents[3] / "skmeta" / "_learners" / "starts.json"
SMALL_ROWS, LARGE_ROWS = 3_000, 15_000
MOST_TREES, PATIENCE = 1_500, 40
LIST_LENGTH = 6
# A list is judged by its first setting, and by the best of this many.
N_JUDGED = 4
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

# For large tables: how many settings are drawn, and the ranges that differ. CatBoost is left out,
# since its small list does as well there.
LARGE_POOLS = {
    "lightgbm": (24, {"num_leaves": log(8, 256), "min_child_samples": log(2, 100)}),
    "xgboost": (14, {"max_depth": one_of(4, 5, 6, 7, 8, 10, 12)}),
    "histogram_boosting": (10, {"max_leaf_nodes": log(8, 160)}),
}


def draw(size, ranges):
    units = qmc.LatinHypercube(len(ranges), seed=0).random(size)
    return [{k: at(u) for (k, at), u in zip(ranges.items(), row, strict=True)} for row in units]


def split(source, n_rows):
    X, y, labels = tables.load(source)
    n = min(n_rows, int(0.6 * len(y)))
    return X[:n], y[:n], X[n : n + n_rows], y[n : n + n_rows], labels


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


def run(learner, source, n_rows, params):
    data = split(source, n_rows)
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


def learn(learner, pool, table_lines, n_rows, n_jobs):
    """Return the list, each table's regrets in the pool, and those in a list made without it."""
    sources = tables.columns_by_source(table_lines)
    jobs = [
        {"learner": learner, "source": source, "n_rows": n_rows, "params": params}
        for source in sources
        for params in pool
    ]
    runs = pd.DataFrame(run_missing("starts", run, jobs, n_jobs, uses_skmeta=lambda job: False))
    losses, seconds, lengths = (
        runs[name].to_numpy(float).reshape(len(sources), -1)
        for name in ("loss", "seconds", "length")
    )
    regrets = np.minimum(100 * (losses / losses.min(axis=1, keepdims=True) - 1), MOST_REGRET)
    starts = []
    for column in choose(regrets, np.log(seconds)):
        length = np.quantile(lengths[:, column], 0.6)
        starts.append(pool[column] | ({} if np.isnan(length) else {"length": int(length)}))
    left_out = [
        own[choose(np.delete(regrets, k, 0), np.delete(np.log(seconds), k, 0))]
        for k, own in enumerate(regrets)
    ]
    return starts, regrets, np.array(left_out)


def leads(left_out, rival_orders):
    """Format the list's regret on left-out tables, and its lead over the rivals' mean."""
    cells = []
    for n in (1, N_JUDGED):
        learned = left_out[:, :n].min(axis=1)
        lead = np.mean([order[:, :n].min(axis=1) for order in rival_orders], axis=0) - learned
        error = lead.std(ddof=1) / len(lead) ** 0.5
        cells += [f"{learned.mean():.1f}", f"{lead.mean():.1f} ± {error:.1f}"]
    return cells


def save(new_lists, table):
    print_table(["Learner", "Pool", "Regret of 1", "Lead", f"Regret of {N_JUDGED}", "Lead"], table)
    blocks = [
        f'"{name}": [\n  ' + ",\n  ".join(map(json.dumps, starts)) + "\n]"
        for name, starts in (json.loads(OUTPUT.read_text()) | new_lists).items()
    ]
    OUTPUT.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def small(options):
    """Every learner's list, on 3,000 rows. The lead is over settings in random order."""
    lists, table = {}, []
    for learner, (size, ranges) in POOLS.items():
        lists[learner], regrets, left_out = learn(
            learner, draw(size, ranges), tables.LEARNING, SMALL_ROWS, options.jobs
        )
        rng = np.random.default_rng(0)
        orders = [rng.permuted(regrets, axis=1) for _ in range(500)]
        table.append([learner, size, *leads(left_out, orders)])
    save(lists, table)


def large(options):
    """The boosters' lists for large tables, on 15,000 rows. The lead is over the small list."""
    lists, table = {}, []
    for learner, (size, ranges) in LARGE_POOLS.items():
        rivals = json.loads(OUTPUT.read_text())[learner][:N_JUDGED]
        pool = [{name: each[name] for name in each if name != "length"} for each in rivals]
        pool += draw(size, POOLS[learner][1] | ranges)
        lists[f"{learner}, large"], regrets, left_out = learn(
            learner, pool, tables.LEARNING_LARGE, LARGE_ROWS, options.jobs
        )
        table.append([learner, len(pool), *leads(left_out, [regrets])])
    save(lists, table)


if __name__ == "__main__":
    run_part(read_options(__doc__, runs=1), (small, large))
