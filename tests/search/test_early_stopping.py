"""A booster's length comes from its curve, and its score is that of a plain fit."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results
from sklearn import ensemble
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, cross_val_score, cross_validate
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmeta import Integer, MetaheuristicSearchCV, Real

X, y = load_diabetes(return_X_y=True)
X, y = X[:240, :5], y[:240] / 100
CV = KFold(3)
RATE = {"learning_rate": Real(0.1, 0.3)}
KINDS = ["LGBM", "XGB", "CatBoost", "HistGradientBoosting", "GradientBoosting"]


def booster(kind, task="Regressor", **params):
    """Return a model, and the name of its length."""
    package, usual = {
        "LGBM": ("lightgbm", {"n_jobs": 1, "verbose": -1, "num_leaves": 4}),
        "XGB": ("xgboost", {"n_jobs": 1, "max_depth": 2}),
        "CatBoost": ("catboost", {"thread_count": 1, "verbose": 0, "allow_writing_files": False}),
    }.get(kind, (None, {"max_depth": 2}))
    if kind == "CatBoost":
        usual |= {"depth": 2, "n_estimators": 100, "leaf_estimation_iterations": 1}
    module = pytest.importorskip(package) if package else ensemble
    model = getattr(module, kind + task)(**usual | params, random_state=0)
    return model, "max_iter" if kind.startswith("Hist") else "n_estimators"


def tune(model, space, data=(X, y), params=None, **options):
    options = {"n_iter": 4, "cv": CV, "random_state": 0, "error_score": "raise"} | options
    return MetaheuristicSearchCV(model, space, **options).fit(*data, **params or {})


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()[1:]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("task", "scoring"), [("Regressor", None), ("Classifier", "f1")])
def test_it_stops_early_and_scores_as_a_plain_fit(kind, task, scoring, tmp_path):
    model, length = booster(kind, task)
    target = y if task == "Regressor" else (y > 1.4).astype(int)
    space = RATE | {length: Integer(5, 2_000)}
    search = tune(model, space, (X, target), scoring=scoring, checkpoint=tmp_path / "j")
    assert 5 <= search.best_params_[length] < 300
    assert max(max(map(int, r["curve"]["test"])) for r in records(tmp_path / "j")[3:]) < 500
    for row in np.flatnonzero(search.cv_results_["n_splits_evaluated"] == 3):
        plain = clone(model).set_params(**search.cv_results_["params"][row])
        expected = cross_val_score(plain, X, target, cv=CV, scoring=scoring).mean()
        assert search.cv_results_["mean_test_score"][row] == pytest.approx(expected, rel=1e-12)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_networks_epochs_come_from_its_curve_too(tmp_path):
    model = MLPRegressor(
        hidden_layer_sizes=30, learning_rate_init=0.05, max_iter=300, random_state=0
    )
    space = {"max_iter": Integer(2, 300), "alpha": Real(0, 0.01)}
    search = tune(model, space, n_iter=2, checkpoint=tmp_path / "j")
    curves = [r["curve"]["test"] for r in records(tmp_path / "j") if r["row"] == 1]
    means = pd.DataFrame(curves).dropna(axis=1).mean()
    assert len(means) > 1 and search.cv_results_["params"][1]["max_iter"] == int(means.idxmax())
    assert search.best_params_["max_iter"] < 300
    assert search.best_score_ == cross_val_score(search.best_estimator_, X, y, cv=CV).mean()


def test_the_length_is_the_best_of_the_mean_curve(tmp_path):
    space = RATE | {"n_estimators": Integer(3, 900)}
    options = {
        "racing": False,
        "checkpoint": tmp_path / "j",
        "scoring": "neg_median_absolute_error",
    }
    search = tune(booster("GradientBoosting")[0], space, **options)
    own_bests = set()
    for row in range(1, 4):
        curves = [r["curve"]["test"] for r in records(tmp_path / "j") if r["row"] == row]
        means = pd.DataFrame(curves).dropna(axis=1).mean()
        assert search.cv_results_["params"][row]["n_estimators"] == int(means.idxmax())
        own_bests.add(len({max(curve, key=curve.get) for curve in curves}))
    assert max(own_bests) > 1


@pytest.mark.parametrize("kind", ["LGBM", "XGB", "CatBoost", "HistGradientBoosting"])
def test_in_a_pipeline_with_weights_categories_and_several_metrics(kind):
    frame = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(kind=pd.Categorical((y // 1).astype(int).astype(str)))
    )
    more = {
        "XGB": {"enable_categorical": True},
        "CatBoost": {"cat_features": ("kind",), "max_ctr_complexity": 1},
    }
    model, length = booster(kind, **more.get(kind, {}))
    scale = make_column_transformer(
        (StandardScaler(), ["x0"]), remainder="passthrough", verbose_feature_names_out=False
    )
    pipeline = Pipeline([("s", scale.set_output(transform="pandas")), ("m", model)])
    params = {"m__sample_weight": 1 + np.arange(len(y)) % 3}
    options = {"scoring": ["r2", "neg_max_error"], "return_train_score": True}
    space = {"m__learning_rate": Real(0.2, 0.3), f"m__{length}": Integer(5, 150)}
    search = tune(pipeline, space, (frame, y), params, n_iter=2, refit="r2", **options)
    chosen = clone(pipeline).set_params(**search.cv_results_["params"][1])
    assert chosen.get_params()[f"m__{length}"] < 150
    plain = cross_validate(chosen, frame, y, cv=CV, params=params, **options)
    for key in ("test_r2", "train_r2", "test_neg_max_error"):
        assert search.cv_results_[f"mean_{key}"][1] == pytest.approx(plain[key].mean(), rel=1e-12)


def test_workers_and_resumes_change_nothing_and_repeat_no_fit(tmp_path):
    model, path = booster("GradientBoosting")[0], tmp_path / "j"
    space = RATE | {"n_estimators": Integer(5, 500), "max_depth": [1, 2]}
    whole = tune(model, space, n_iter=9, checkpoint=path)
    assert_same_results(whole, tune(model, space, n_iter=9, n_jobs=2))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:10]))
    assert_same_results(whole, tune(model, space, n_iter=9, checkpoint=path))
    assert len(records(path)) == whole.n_fits_


def test_lengths_that_the_user_chose_stay():
    model, space = booster("GradientBoosting")[0], RATE | {"n_estimators": Integer(5, 120)}
    search = tune(model, space, initial_params=[{"n_estimators": 120}])
    assert search.cv_results_["param_n_estimators"][:2].tolist() == [120, 100]
    search = tune(model.set_params(n_iter_no_change=3), space, n_iter=8)
    assert search.best_score_ == cross_val_score(search.best_estimator_, X, y, cv=CV).mean()
    assert len(set(search.cv_results_["param_n_estimators"])) > 2


def test_a_scorer_that_needs_the_model_itself_gets_plain_fits():
    def scoring(model, X, y):
        return get_scorer("r2")(model, X, y) - 1e-4 * len(model.estimators_)

    space = RATE | {"n_estimators": Integer(5, 60)}
    search = tune(booster("GradientBoosting")[0], space, scoring=scoring)
    plain = cross_val_score(search.best_estimator_, X, y, cv=CV, scoring=scoring)
    assert search.best_score_ == plain.mean()
