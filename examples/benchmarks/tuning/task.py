"""What a tuning task is, and the ways in which a table is split for one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skmeta import suggest_space

from . import tables
from .learners import Scaled, log, make_learner

N_FOLDS = 5
SQUARES, LOG_LOSS = "neg_mean_squared_error", "neg_log_loss"


class Data(NamedTuple):
    X: Any
    y: Any
    X_test: Any = None
    y_test: Any = None


@dataclass(kw_only=True)
class Task:
    """`table` names the source of the data, and `load` returns it as `Data` when it is needed."""

    table: str
    load: Callable[[], Data]
    estimator: Any
    # "auto", a written space, or a tuple of the learners to choose among.
    space: Any = "auto"
    scoring: str | None = None
    # The name by which `make_learner` and the peers know the estimator, if they do.
    learner: str | None = None
    # Fixed folds. By default they are shuffled.
    cv: Any = None
    # The seconds of the untuned model's cross-validation, where budgets are multiples of that.
    unit: float | None = None
    # These are set by the list of tasks.
    name: str = ""
    is_reported: bool = False

    @cached_property
    def data(self):
        return self.load()

    @property
    def has_classes(self):
        return is_classifier(self.estimator)

    @property
    def choices(self):
        return self.space if isinstance(self.space, tuple) else ()

    @property
    def branches(self):
        return self.space if isinstance(self.space, list) else [self.space]

    def search_space(self):
        """Return what a user would pass as `param_distributions`."""
        if not self.choices:
            return self.space
        choices = {"model": [make_learner(name, self.has_classes) for name in self.choices]}
        return suggest_space(self.estimator, self.data.X, self.data.y, choices=choices)

    def folds(self, seed=0):
        kind = StratifiedKFold if self.has_classes else KFold
        return self.cv or kind(N_FOLDS, shuffle=True, random_state=seed)

    def configured(self, params):
        return clone(self.estimator).set_params(**clone(params, safe=False))

    def predict(self, model, X):
        return model.predict_proba(X) if self.has_classes else model.predict(X)

    def score(self, model, X, y):
        return float((get_scorer(self.scoring) or type(model).score)(model, X, y))

    def test_loss(self, model):
        return -self.score(model, self.data.X_test, self.data.y_test)


def on_table(learner, table, n_rows, n_test_rows=20_000, space="auto", load=None):
    """Return a task on a data set listed in tables.py, or on what `load` returns."""
    has_classes = table in ("tweets", "titles") if load else tables.SOURCES[table][0].endswith("?")

    def split():
        X, y, _ = tables.load(table) if load is None else shuffled(*load(), has_classes)
        test = slice(n_rows, n_rows + n_test_rows)
        return Data(X[:n_rows], y[:n_rows], X[test], y[test])

    if isinstance(learner, tuple):
        space, learner = learner, "open"
        estimator = Pipeline([("model", make_learner(space[0], has_classes))])
    else:
        estimator = make_learner(learner, has_classes)
    scoring = LOG_LOSS if has_classes else SQUARES
    return Task(
        table=table, load=split, estimator=estimator, space=space, scoring=scoring, learner=learner
    )


def encoded(y, has_classes):
    return np.unique(y, return_inverse=True)[1] if has_classes else (y - y.mean()) / y.std()


def shuffled(X, y, has_classes):
    rows = np.random.default_rng(0).permutation(len(y))
    X = StandardScaler().fit_transform(X) if X.ndim == 2 else X
    return X[rows], encoded(y, has_classes)[rows], has_classes


def written(table, load, estimator, space, scoring, n_rows=None, unit=None):
    """Return a task whose space is written out, not "auto". It has 300 rows unless told."""
    has_classes = is_classifier(estimator)

    def split():
        X, y = load()
        y = encoded(y, has_classes)
        X, X_test, y, y_test = train_test_split(
            X,
            y,
            train_size=n_rows or min(300, int(0.7 * len(y))),
            test_size=n_rows and min(10_000, len(y) - n_rows),
            random_state=0,
            stratify=y if has_classes else None,
        )
        if X.ndim == 2:
            scaler = StandardScaler().fit(X)
            X, X_test = scaler.transform(X), scaler.transform(X_test)
        return Data(X, y, X_test, y_test)

    task = Task(table=table, load=split, estimator=estimator, space=space, scoring=scoring)
    task.cv, task.unit = task.folds(0), unit
    return task


def continuous(kind, table, load):
    """Return a cheap model with a parameter for each of up to twelve columns.

    Its own settings are drawn at random, so that they give away nothing.
    """

    def split():
        X, y = load()
        rng = np.random.default_rng(0)
        rows = rng.permutation(len(y))[:150]
        X, y = X[rows][:, X[rows].std(axis=0) > 0][:, :12], y[rows].astype(float)
        task.space = {f"scale{k}": log(1e-3, 3) for k in range(X.shape[1])}
        task.space["alpha"] = log(1e-4, 10)
        task.estimator.set_params(**on_log_scales(task.space, rng.random(len(task.space))))
        return Data((X - X.mean(axis=0)) / X.std(axis=0), encoded(y, has_classes=False))

    # The space follows the columns, so it is filled in when the data are loaded.
    task = Task(table=table, load=split, estimator=Scaled(kind=kind), space={}, cv=KFold(3))
    return task


def on_log_scales(space, units):
    pairs = zip(space.items(), units, strict=True)
    return {name: each.low * (each.high / each.low) ** unit for (name, each), unit in pairs}


def raw_frame(kind, frame):
    """Return a task on 400 rows of a data frame that is encoded and imputed, but not scaled."""
    table, _, target = frame.rstrip("?").rpartition("/")
    has_classes = frame.endswith("?")

    def split():
        X = tables.read(table).dropna(subset=target).sample(frac=1, random_state=0).head(400)
        y = X.pop(target)
        return Data(X, y == y.iloc[0] if has_classes else y)

    encode = make_column_transformer(
        (SimpleImputer(), make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore", max_categories=20, sparse_output=False),
    )
    model = make_learner("lightgbm" if kind == "booster" else kind, has_classes)
    if kind == "forest":
        model.set_params(n_estimators=10)
    return Task(
        table=table,
        load=split,
        estimator=Pipeline([("encode", encode), ("model", model)]),
        scoring="neg_brier_score" if has_classes else SQUARES,
        learner=kind,
        cv=KFold(3, shuffle=True, random_state=0),
    )
