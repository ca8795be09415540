"""Whatever the pipeline, shared steps and shorter fits give what GridSearchCV gives."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import ensemble
from sklearn.base import clone
from sklearn.datasets import load_diabetes
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler, TargetEncoder

from skmeta import MetaheuristicSearchCV

X, y = load_diabetes(return_X_y=True)
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def shift_in_place(X):
    time.sleep(0.002)  # slow enough to be shared
    X += 0.03
    return X


def shift_in_place_and_copy(X):
    return shift_in_place(X).copy()


STEPS = {
    "scale": StandardScaler(copy=False),
    "shift": FunctionTransformer(shift_in_place),
    "copy": FunctionTransformer(shift_in_place_and_copy),
}
SAMPLER = IterativeImputer(sample_posterior=True, max_iter=1, random_state=0)


def make_model(kind, task):
    """Return a model, and the name of its length."""
    if kind == "MLP":
        model = (MLPClassifier if task == "Classifier" else MLPRegressor)(hidden_layer_sizes=4)
        return model.set_params(tol=0.05, n_iter_no_change=4, random_state=0), "max_iter"
    if kind == "LGBM":
        sparing = {"subsample": 0.5, "subsample_freq": 1, "min_child_samples": 18}
        options = sparing | {"min_split_gain": 0.5, "n_jobs": 1, "verbose": -1}
    elif kind == "XGB":
        options = {"subsample": 0.5, "gamma": 0.5, "n_jobs": 1}
    elif kind == "CatBoost":
        quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
        options = quiet | {"learning_rate": 0.2, "depth": 2, "n_estimators": 9}
    else:
        options = {"max_features": 0.5}
    package = {"LGBM": "lightgbm", "XGB": "xgboost", "CatBoost": "catboost"}.get(kind)
    module = pytest.importorskip(package) if package else ensemble
    model = getattr(module, kind + task)(**options, random_state=0)
    return model, "max_iter" if kind.startswith("Hist") else "n_estimators"


def assert_as_grid_search(estimator, grid, X, y, params=None, **options):
    """Return how many fits were spared altogether."""
    options |= {"cv": 3, "refit": False, "error_score": "raise"}
    longest = {name: max(values) for name, values in grid.items()}
    ours = MetaheuristicSearchCV(estimator, grid, racing=False, initial_params=[longest], **options)
    results = ours.fit(X.copy(), y, **params or {}).cv_results_
    plain = GridSearchCV(estimator, grid, **options).fit(X.copy(), y, **params or {}).cv_results_
    rows = [plain["params"].index(each) for each in results["params"]]
    for key in (key for key in plain if key.startswith("split")):
        np.testing.assert_allclose(results[key], plain[key][rows], rtol=1e-12, atol=1e-12)
    return ours._report["spending"]["saved"]


KINDS = "RandomForest ExtraTrees GradientBoosting HistGradientBoosting MLP LGBM XGB CatBoost"


@pytest.mark.parametrize("kind", KINDS.split())
@settings(max_examples=5)
@given(
    steps=st.lists(st.sampled_from(list(STEPS)), unique=True, max_size=2),
    samples=st.booleans(),
    n_classes=st.sampled_from([0, 2, 3]),
    by_default_score=st.booleans(),
    with_train=st.booleans(),
    seed=st.integers(0, 99),
)
def test_fewer_rounds(kind, steps, samples, n_classes, by_default_score, with_train, seed):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(y))[:120]
    data, target = X[rows, :4], y[rows] / 100
    if n_classes:
        target = np.argsort(np.argsort(target)) * n_classes // len(rows)
    if samples:
        data = np.where(rng.random(data.shape) < 0.1, np.nan, data)
    model, length = make_model(kind, "Classifier" if n_classes else "Regressor")
    leading = [("sample", SAMPLER)] * samples + [(name, STEPS[name]) for name in steps]
    scoring = "neg_log_loss" if n_classes else "neg_mean_absolute_error"
    assert assert_as_grid_search(
        Pipeline([*leading, ("m", model)]),
        {f"m__{length}": [2, 5, 12]},
        data,
        target,
        scoring=None if by_default_score else scoring,
        return_train_score=with_train,
    )


@settings(max_examples=12)
@given(
    steps=st.lists(st.sampled_from(list(STEPS)), unique=True, min_size=1),
    samples=st.booleans(),
    with_train=st.booleans(),
    scoring=st.sampled_from([None, ["r2", "neg_max_error"]]),
)
def test_shared_steps(steps, samples, with_train, scoring):
    data = np.where((X[:90, :3] > 0.05) & samples, np.nan, X[:90, :3])
    leading = [("sample", SAMPLER)] * samples + [(name, STEPS[name]) for name in steps]
    pipeline, grid = Pipeline([*leading, ("m", Ridge())]), {"m__alpha": [0.01, 0.1, 1.0]}
    assert_as_grid_search(
        pipeline, grid, data, y[:90], scoring=scoring, return_train_score=with_train
    )


def test_rounds_of_lightgbm_that_add_no_tree():
    model = make_model("LGBM", "Regressor")[0].set_params(min_child_samples=72, learning_rate=0.3)
    assert clone(model).fit(X[:294], y[:294]).booster_.num_trees() < 100
    assert assert_as_grid_search(model, {"n_estimators": [25, 50, 100, 200]}, X, y)


def test_catboost_is_fitted_anew_below_the_length_at_which_its_defaults_change():
    model = make_model("CatBoost", "Classifier")[0]
    grid = {"n_estimators": [20, 200, 210]}
    assert assert_as_grid_search(model, grid, X[:90, :3], y[:90] > 130, scoring="neg_log_loss")


def test_a_step_that_draws_from_the_global_generator_is_not_shared():
    class Encoder(TargetEncoder):
        def fit_transform(self, X, y):
            time.sleep(0.005)
            fits.append(len(X))
            return super().fit_transform(X, y)

        def __reduce__(self):
            return TargetEncoder, (), vars(self)

    fits, codes = [], np.round(X[:, :2] * 30)
    pipeline = Pipeline([("encode", Encoder(target_type="continuous")), ("m", Ridge())])
    MetaheuristicSearchCV(pipeline, {"m__alpha": [1, 2]}, cv=2, refit=False).fit(codes, y)
    assert len(fits) == 4
