"""The estimators that the benchmarks tune, and the spaces that are written out for them."""

from functools import partial

import catboost
import lightgbm
import numpy as np
import xgboost
from scipy.spatial.distance import cdist
from sklearn import ensemble, linear_model, neural_network, svm
from sklearn.base import BaseEstimator
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectPercentile, mutual_info_regression
from sklearn.pipeline import Pipeline

from skmeta import Integer, Real


def make_learner(name, has_classes):
    """Return a learner as it comes, but quiet, seeded and on one thread."""

    def make(module, stem, **params):
        return getattr(module, stem + ("Classifier" if has_classes else "Regressor"))(**params)

    def behind(learner, **steps):
        return Pipeline([*steps.items(), ("model", make_learner(learner, has_classes))])

    seeded, quiet = {"random_state": 0}, {"verbose": 0, "allow_writing_files": False}
    information = partial(mutual_info_regression, **seeded)
    return {
        "lightgbm": lambda: make(lightgbm, "LGBM", n_jobs=1, verbose=-1, **seeded),
        "xgboost": lambda: make(xgboost, "XGB", n_jobs=1, **seeded),
        "catboost": lambda: make(catboost, "CatBoost", thread_count=1, **quiet, **seeded),
        "histogram": lambda: make(ensemble, "HistGradientBoosting", **seeded),
        "gradient": lambda: make(ensemble, "GradientBoosting", **seeded),
        "forest": lambda: make(ensemble, "RandomForest", **seeded),
        "extra": lambda: make(ensemble, "ExtraTrees", **seeded),
        "mlp": lambda: make(neural_network, "MLP", **seeded),
        "svm": svm.SVC if has_classes else svm.SVR,
        "linear": linear_model.LogisticRegression if has_classes else linear_model.Ridge,
        # In these pipelines, the steps before the model take most of the time.
        "text": lambda: behind("linear", words=TfidfVectorizer()),
        "topics": lambda: behind(
            "lightgbm", words=TfidfVectorizer(), topics=TruncatedSVD(10, n_iter=30, **seeded)
        ),
        "selection": lambda: behind(
            "lightgbm", select=SelectPercentile(information, percentile=60)
        ),
    }[name]()


def log(low, high):
    return (Integer if isinstance(low, int) else Real)(low, high, log=True)


def under(step, space):
    return {f"{step}__{name}": values for name, values in space.items()}


SVM = {"C": log(1e-2, 1e3), "gamma": log(1e-4, 1e1)}
NEIGHBOURS = {"n_neighbors": log(1, 60), "weights": ["uniform", "distance"], "p": [1, 2]}
TREE = {"max_depth": Integer(1, 16), "min_samples_leaf": log(1, 50), "max_features": Real(0.1, 1.0)}
SMALL_BOOSTING = {
    "n_estimators": log(5, 50),
    "learning_rate": log(0.01, 1.0),
    "num_leaves": log(2, 16),
    "min_child_samples": log(2, 80),
    "colsample_bytree": Real(0.2, 1.0),
    "reg_lambda": log(1e-3, 1e2),
    "subsample": Real(0.3, 1.0),
    "reg_alpha": log(1e-3, 1e1),
    "extra_trees": [False, True],
}
WIDE_BOOSTING = SMALL_BOOSTING | {
    "max_depth": Integer(1, 8),
    "min_split_gain": log(1e-4, 1e1),
    "max_bin": log(8, 128),
}
SMALL_MLP = {
    "hidden_layer_sizes": [(4,), (16,), (8, 8)],
    "activation": ["relu", "tanh", "logistic"],
    "alpha": log(1e-5, 1e1),
    "learning_rate_init": log(1e-3, 1.0),
    "beta_1": Real(0.3, 0.99),
}
BOOSTING = {
    "n_estimators": log(10, 2000),
    "num_leaves": log(4, 256),
    "learning_rate": log(0.005, 1.0),
    "min_child_samples": log(2, 200),
    "colsample_bytree": Real(0.3, 1.0),
    "reg_lambda": log(1e-3, 1e2),
}
FOREST = {
    "n_estimators": log(5, 300),
    "max_features": Real(0.05, 1.0),
    "min_samples_leaf": log(1, 100),
    "max_samples": Real(0.1, 1.0),
}
MLP = {
    "hidden_layer_sizes": [(16,), (32,), (128,), (32, 32), (128, 64)],
    "activation": ["relu", "tanh"],
    "alpha": log(1e-6, 1e1),
    "learning_rate_init": log(1e-4, 1e-1),
    "batch_size": log(32, 512),
    "max_iter": log(5, 200),
}
TEXT_MODEL = under("model", {"alpha": log(1e-7, 1e-2), "l1_ratio": Real(0, 1)})
TEXT = TEXT_MODEL | under(
    "words",
    {"ngram_range": [(1, 1), (1, 2), (1, 3)], "min_df": log(1, 20), "binary": [False, True]},
)
LIGHT = {"n_jobs": 1, "verbose": -1, "random_state": 0, "force_col_wise": True}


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
