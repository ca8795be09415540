"""Members share their leading steps, and predict as if they did not."""

import copy
import pickle

import numpy as np
import pytest
from helpers import DIABETES, Costly, logged
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.kernel_approximation import RBFSampler
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skmeta import EnsembleRegressor, MetaheuristicSearchCV, Real

X, y = DIABETES


def doubled_in_place(X):
    X *= 2
    return X


STEPS = [
    "passthrough",
    StandardScaler(),
    StandardScaler(copy=False),
    FunctionTransformer(),
    FunctionTransformer(doubled_in_place),
    FunctionTransformer(lambda X: X + 1),
    FunctionTransformer(lambda X: X - 1),
    PCA(4, random_state=0),
]
MODELS = [Ridge(), Ridge(alpha=9, copy_X=False), DecisionTreeRegressor(max_depth=2, random_state=0)]


@st.composite
def pipelines(draw):
    steps = [*draw(st.lists(st.sampled_from(STEPS), max_size=2)), draw(st.sampled_from(MODELS))]
    if len(steps) > 1 and draw(st.booleans()):
        steps[-2:] = [make_pipeline(*steps[-2:])]
    return Pipeline([(f"step{k}", step) for k, step in enumerate(steps)])


@settings(max_examples=60)
@given(st.lists(pipelines(), min_size=2, max_size=5))
def test_sharing_changes_no_prediction(members):
    rows = X.copy()
    plain = [clone(each).fit(X.copy(), y).predict(X.copy()) for each in members]
    predicted = EnsembleRegressor(members).fit(rows, y).predict(rows)
    np.testing.assert_allclose(predicted, np.mean(plain, axis=0), rtol=1e-12)
    np.testing.assert_array_equal(rows, X)


def test_a_refit_fits_and_runs_a_common_step_once(tmp_path, monkeypatch):
    members = [make_pipeline(Costly(log=str(tmp_path / "log")), model) for model in MODELS]
    ensemble = pickle.loads(pickle.dumps(EnsembleRegressor(members).fit(X, y)))
    assert len(logged(tmp_path / "log")) == 1 and list(map(len, ensemble.estimators_)) == [1, 1, 1]
    calls, transform = [], Costly.transform
    monkeypatch.setattr(Costly, "transform", lambda *args: calls.append(1) or transform(*args))
    monkeypatch.setattr(Ridge, "get_params", None)
    ensemble.predict(X[:1])
    assert len(calls) == 1


@pytest.mark.parametrize("step", [RBFSampler(), Costly(log=None)])
def test_steps_that_differ_are_kept_apart(step, tmp_path):
    if isinstance(step, Costly):  # the same parameters, but other rows
        members, n_folds = [make_pipeline(clone(step).set_params(log=tmp_path / "a"), Ridge())], 2
    else:  # unseeded
        members, n_folds = [make_pipeline(step, Ridge())] * 2, None
    ensemble = EnsembleRegressor(members, n_folds=n_folds).fit(X, y)
    assert len({id(model[0]) for models in ensemble.estimators_ for model in models}) == 2


def test_weights_for_a_leading_step_reach_it():
    members = [make_pipeline(StandardScaler(), model) for model in MODELS]
    weights = np.arange(len(y))
    ensemble = EnsembleRegressor(members).fit(X, y, standardscaler__sample_weight=weights)
    np.testing.assert_allclose(ensemble.estimators_[1][0][0].mean_, np.average(X, 0, weights))


def test_a_model_that_the_user_replaces_is_used():
    ensemble = EnsembleRegressor([Ridge()]).fit(X, y)
    ensemble.estimators_[0][0] = other = Ridge(alpha=100).fit(X, y)
    np.testing.assert_array_equal(ensemble.predict(X), other.predict(X))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_searchs_members_share_each_folds_steps(n_jobs):
    # A sum of many terms suits Ridge, and an interaction suits the tree, so both become members.
    bits = np.random.default_rng(0).integers(2, size=(400, 12))
    y = bits[:, 2:].sum(axis=1) + 8 * bits[:, 0] * bits[:, 1]
    texts = [" ".join(f"w{k}v{value}" for k, value in enumerate(row)) for row in bits]
    pipeline = Pipeline([("words", TfidfVectorizer()), ("model", Ridge())])
    space = {"model": [Ridge(alpha=0.01), DecisionTreeRegressor(max_depth=2, random_state=0)]}
    search = MetaheuristicSearchCV(pipeline, space, cv=3, ensemble=True, n_jobs=n_jobs)
    first, second = search.fit(texts, y).best_estimator_.estimators_
    assert all(a[0] is b[0] for a, b in zip(first, second, strict=True))
    each = [np.mean([copy.deepcopy(m).predict(texts) for m in own], 0) for own in (first, second)]
    expected = np.average(each, 0, search.best_estimator_.weights_)
    np.testing.assert_allclose(search.predict(texts), expected)


def test_feature_importances():
    tree, forest = MODELS[2], RandomForestRegressor(5, random_state=0)
    own = [clone(each).fit(X, y).feature_importances_ for each in (tree, forest)]
    members = [tree, make_pipeline(StandardScaler(), forest)]
    found = EnsembleRegressor(members, [3, 1]).fit(X, y).feature_importances_
    np.testing.assert_allclose(found, 0.75 * own[0] + 0.25 * own[1], atol=0.005)
    others = [make_pipeline(step, tree) for step in (SelectKBest(f_regression, k=4), PCA(4))]
    for members in (others, [tree, Ridge()]):
        assert not hasattr(EnsembleRegressor(members).fit(X, y), "feature_importances_")
    assert not hasattr(EnsembleRegressor([tree]), "feature_importances_")


def test_importances_in_different_units_count_alike():
    booster = pytest.importorskip("lightgbm").LGBMRegressor(n_estimators=5, verbose=-1)
    own = [clone(each).fit(X, y).feature_importances_ for each in (booster, MODELS[2])]
    found = EnsembleRegressor([booster, MODELS[2]]).fit(X, y).feature_importances_
    np.testing.assert_allclose(found, np.mean([each / each.sum() for each in own], axis=0))


def test_the_summary_has_each_learner_and_the_time_to_predict():
    pipeline = Pipeline([("model", Ridge())])
    space = [
        {"model": [Ridge()], "model__alpha": Real(0.01, 1)},
        {"model": [MODELS[2]], "model__ccp_alpha": Real(0, 1)},
        {"model": [RandomForestRegressor()], "model__max_samples": Real(0.1, 1)},
    ]
    search = MetaheuristicSearchCV(pipeline, space, n_iter=2, ensemble=True).fit(X, y)
    lines = search.summary().splitlines()
    ridge, tree, forest = lines[lines.index("By learner:") + 1 :][:3]
    assert ridge.startswith("  Ridge: 1 candidate, ") and f"{search.best_score_:.5g}" in ridge
    assert sum(int(line.rpartition("weight ")[2][:-1]) for line in (ridge, tree)) == 100
    assert forest == "  RandomForestRegressor: not tried, as the search stopped first (n_iter)"
    assert "ms for one row, and " in lines[-1] and lines[-1].endswith("for 1,000 rows.")
