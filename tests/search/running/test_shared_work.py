"""Shared work must give exactly the scores of plain fits."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import Costly, logged
from sklearn import ensemble
from sklearn.base import BaseEstimator, clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_classification
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_validate
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skmeta import MetaheuristicSearchCV, Real
from skmeta.search.running import _step_cache
from skmeta.search.running._step_cache import StepCache

X, y = make_classification(120, 6, n_informative=4, n_classes=3, random_state=0)
ALPHAS = {"model__alpha": [0.1, 1.0, 10.0]}


@pytest.fixture
def pipeline(tmp_path):
    # The last two steps overwrite their input.
    steps = [("first", Costly(log=tmp_path / "log")), ("scale", StandardScaler(copy=False))]
    return Pipeline([*steps, ("model", Ridge(copy_X=False))])


def search_all(estimator, space, data=(X, y), params=None, **options):
    options = {"cv": 3, "racing": False, "refit": False, "random_state": 0} | options
    return MetaheuristicSearchCV(estimator, space, **options).fit(*data, **params or {})


def assert_plain_scores(search, data=(X, y)):
    options = {name: getattr(search, name) for name in ("cv", "scoring", "return_train_score")}
    for row, params in enumerate(search.cv_results_["params"]):
        model = clone(search.estimator).set_params(**clone(params, safe=False))
        plain = cross_validate(model, *data, **options)
        for key in plain.keys() - {"fit_time", "score_time"}:
            splits = [search.cv_results_[f"split{k}_{key}"][row] for k in range(3)]
            np.testing.assert_array_equal(splits, plain[key])


def inspecting(model, X, y):
    return model.score(X[::2], y[::2]) + model[0].mean_[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"return_train_score": True},
        {"scoring": ["r2", "neg_max_error"]},
        {"scoring": inspecting},
    ],
)
def test_a_leading_step_is_fitted_once_per_fold_and_setting(pipeline, options):
    search = search_all(pipeline, ALPHAS | {"first__power": [1, 2]}, **options)
    assert (search.n_fits_, len(logged(pipeline[0].log))) == (18, 6)
    assert search.cv_results_["mean_fit_time"].min() >= 0.005
    assert_plain_scores(search)


def test_each_worker_shares_its_own(pipeline):
    search = search_all(pipeline, {"model__alpha": Real(0.1, 9)}, n_iter=8, n_jobs=2)
    assert len(logged(pipeline[0].log)) <= 6
    assert_plain_scores(search)


def test_steps_may_be_swapped_or_skipped_and_frames_stay_frames(pipeline):
    pipeline.steps.insert(1, ("pick", make_column_transformer(("passthrough", ["x0", "x1"]))))
    space = ALPHAS | {"first": ["passthrough", pipeline[0], Costly(3, pipeline[0].log)]}
    data = pd.DataFrame(X).add_prefix("x"), y
    assert_plain_scores(search_all(pipeline.set_output(transform="pandas"), space, data), data)


def test_an_unseeded_step_is_not_shared(pipeline):
    search_all(pipeline.set_params(first__random_state=None), ALPHAS)
    assert len(logged(pipeline[0].log)) == 9


def test_a_second_search_takes_nothing_from_the_first(pipeline):
    search_all(pipeline, ALPHAS, n_jobs=2)
    assert_plain_scores(search_all(pipeline, ALPHAS, (X**2, y), n_jobs=2), (X**2, y))


def test_text():
    texts = [" ".join(f"w{round(9 * value)}{k}" for k, value in enumerate(row)) * 20 for row in X]
    steps = [("words", TfidfVectorizer()), ("svd", TruncatedSVD(random_state=0))]
    space = ALPHAS | {"words__binary": [False, True], "svd__n_components": [2, 3]}
    search = search_all(Pipeline([*steps, ("model", Ridge())]), space, (texts, y))
    assert_plain_scores(search, (texts, y))


def test_the_cache_is_bounded_and_keeps_only_costly_work(monkeypatch):
    monkeypatch.setattr(_step_cache, "MAX_BYTES", 100_000)
    cache = StepCache()
    assert all(cache.put(key, np.zeros(2_000), seconds=1) for key in range(20))
    assert 80_000 < cache.n_bytes <= 100_000
    assert (cache.get(0), cache.get(19)[1]) == (None, 1)
    assert not cache.put("large", np.zeros(10_000), seconds=1)
    assert not cache.put("quick", np.zeros(10), seconds=1e-5)
    assert not cache.put("unpicklable", lambda: None, seconds=1)


def booster(name, **params):
    package = pytest.importorskip({"LGB": "lightgbm", "XGB": "xgboost"}[name[:3]])
    return getattr(package, name)(n_jobs=1, verbosity=-1 if name[0] == "L" else 0, **params)


def search_lengths(model, tmp_path):
    """Return the search, and how many of its fits scored shorter ones too."""
    name = "max_iter" if "max_iter" in model.get_params() else "n_estimators"
    pipeline = make_pipeline(StandardScaler(), model.set_params(random_state=0))
    name = f"{pipeline.steps[-1][0]}__{name}"
    scoring = "neg_log_loss" if hasattr(model, "predict_proba") else "r2"
    options = {"initial_params": [{name: 9}], "checkpoint": tmp_path / "j", "scoring": scoring}
    search = search_all(pipeline, {name: [2, 5, 9]}, **options)
    fits = map(json.loads, (tmp_path / "j").read_text().splitlines()[1:])
    return search, sum(bool(fit["curve"]) and not fit["saved"] for fit in fits)


@pytest.mark.parametrize("task", ["Classifier", "Regressor"])
@pytest.mark.parametrize(
    "kind",
    ["RandomForest", "ExtraTrees", "GradientBoosting", "HistGradientBoosting", "LGBM", "XGB"],
)
def test_one_fit_scores_fewer_trees(kind, task, tmp_path):
    model = (
        booster(kind + task, subsample=0.7) if kind.isupper() else getattr(ensemble, kind + task)()
    )
    search, n_fitted_long = search_lengths(model, tmp_path)
    assert (search.n_fits_, n_fitted_long) == (9, 3)
    assert_plain_scores(search)


@pytest.mark.parametrize(
    "make",
    [
        lambda: booster("LGBMRegressor", boosting_type="dart"),
        lambda: booster("LGBMRegressor", num_iterations=4),
        lambda: booster("XGBRegressor", booster="gblinear"),
        lambda: type(
            "RandomForestRegressor", (ensemble.RandomForestRegressor,), {"__module__": "own"}
        )(),
    ],
)
def test_where_first_trees_are_no_shorter_fit_each_length_is_fitted(make, tmp_path):
    assert search_lengths(make(), tmp_path)[1] == 0


def test_draws_of_a_step_that_is_random_unawares_are_never_mixed(pipeline):
    class Shuffler(BaseEstimator):
        def fit(self, X, y=None):
            self.order_ = np.random.default_rng(next(seeds)).permutation(X.shape[1])
            return self

        def transform(self, X):
            return X[:, self.order_]

    seeds, data = iter(range(99)), (X, X[:, 0])
    pipeline.steps.insert(0, ("shuffle", Shuffler()))
    search = search_all(pipeline, ALPHAS, data, return_train_score=True)
    assert search.cv_results_["mean_train_score"].min() > 0.9
