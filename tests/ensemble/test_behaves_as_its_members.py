"""An ensemble keeps its members' decision rule, score, shape of output and metadata requests."""

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.datasets import make_classification, make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.metrics import d2_tweedie_score, mean_absolute_error, r2_score, recall_score
from sklearn.model_selection import (
    FixedThresholdClassifier,
    TunedThresholdClassifierCV,
    cross_val_score,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skmeta import EnsembleClassifier, EnsembleRegressor, Integer, MetaheuristicSearchCV, Real
from skmeta._ensemble import _predictions
from skmeta._learners import _sklearn_growing
from skmeta.search.ensembling import _choosing
from skmeta.search.running import _checkpoint

RARE = make_classification(400, 6, weights=[0.9], class_sep=0.5, random_state=0)
X, y = make_friedman1(210, 5, noise=0.5, random_state=0)
TREES = {"max_features": Real(0.3, 1.0), "min_samples_leaf": Integer(3, 9)}


def search(estimator, space, **options):
    options = {"n_iter": 6, "cv": 3, "random_state": 0, "ensemble": True} | options
    return MetaheuristicSearchCV(estimator, space, **options)


class Wary(LogisticRegression):
    def predict(self, X):
        return self.classes_[(self.predict_proba(X)[:, 1] > 0.1).astype(int)]


@pytest.mark.parametrize("scoring", ["roc_auc", "recall", "neg_log_loss"])
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (FixedThresholdClassifier(LogisticRegression(), threshold=0.1), "estimator__C"),
        (
            FixedThresholdClassifier(
                LogisticRegression(), threshold=-2.2, response_method="decision_function"
            ),
            "estimator__C",
        ),
        (TunedThresholdClassifierCV(LogisticRegression(), cv=2, thresholds=20), "estimator__C"),
        (make_pipeline(StandardScaler(copy=False), Wary()), "wary__C"),
    ],
)
def test_a_decision_rule_carries_over(model, name, scoring):
    data = RARE[0].copy(), RARE[1]
    blended, single = (
        search(model, {name: [0.1, 1]}, scoring=scoring, ensemble=each).fit(*data)
        for each in (True, False)
    )
    assert isinstance(blended.best_estimator_, EnsembleClassifier)
    assert recall_score(RARE[1], blended.predict(RARE[0].copy())) > 0.4
    assert np.mean(blended.predict(RARE[0].copy()) == single.predict(RARE[0].copy())) > 0.8
    assert blended.ensemble_score_ == pytest.approx(blended.best_score_, abs=0.05)


def test_the_blend_compares_the_mean_probability_with_the_mean_threshold():
    members = [
        FixedThresholdClassifier(DecisionTreeClassifier(max_depth=3), threshold=0.1),
        FixedThresholdClassifier(LogisticRegression(), threshold=0.7, pos_label=0),
        LogisticRegression(),
    ]
    blend = EnsembleClassifier(members, [6, 3, 1]).fit(*RARE)
    expected = blend.predict_proba(RARE[0])[:, 1] >= 0.6 * 0.1 + 0.3 * 0.3 + 0.1 * 0.5
    np.testing.assert_array_equal(blend.predict(RARE[0]), expected)


def test_a_blend_with_a_threshold_is_scored_by_its_own_decisions():
    model = FixedThresholdClassifier(DecisionTreeClassifier(random_state=0), threshold=0.12)
    space = {f"estimator__{name}": values for name, values in TREES.items()}
    data = make_classification(3000, 8, n_informative=6, weights=[0.9], random_state=0)
    found = search(model, space, scoring="balanced_accuracy", racing=False, n_iter=8)
    found.fit(data[0][:900], data[1][:900])
    assert len(found.best_estimator_.estimators) > 1
    assert found.ensemble_score_ == pytest.approx(
        found.score(data[0][900:], data[1][900:]), abs=0.04
    )


def test_a_rule_that_goes_unnoticed_costs_the_ensemble_and_not_the_rule(monkeypatch):
    monkeypatch.setattr(_predictions, "may_have_own_rule", lambda *_: False)
    for scoring, remark in [("roc_auc", "predicts differently"), ("recall", "alone would score 0")]:
        found = search(Wary(), {"C": [0.1, 1]}, scoring=scoring).fit(*RARE)
        assert isinstance(found.best_estimator_, Wary) and remark in found.summary()
        assert found.ensemble_score_ == found.best_score_


class ScoredByErrors(DecisionTreeRegressor):
    def score(self, X, y):
        return -mean_absolute_error(y, self.predict(X))


@pytest.mark.parametrize(
    ("model", "space", "metric"),
    [
        (
            PoissonRegressor(),
            {"alpha": Real(1e-3, 1)},
            lambda y, p: d2_tweedie_score(y, p, power=1),
        ),
        (ScoredByErrors(random_state=0), TREES, lambda y, p: -mean_absolute_error(y, p)),
    ],
)
def test_the_default_score_is_the_members_own(model, space, metric):
    found = search(model, space).fit(X, y)
    assert isinstance(found.best_estimator_, EnsembleRegressor)
    assert found.score(X, y) == pytest.approx(metric(y, found.predict(X)))
    assert found.score(X, y) != pytest.approx(r2_score(y, found.predict(X)), abs=1e-3)
    assert found.ensemble_score_ == pytest.approx(found.best_score_, rel=0.25)


def test_a_target_of_one_column():
    space = [
        {"m": [LinearRegression()]},
        {"m": [DecisionTreeRegressor(max_depth=5, random_state=0)]},
    ]
    column = pd.DataFrame({"y": y})
    blend = search(Pipeline([("m", LinearRegression())]), space).fit(X, column).best_estimator_
    assert len(blend.estimators) == 2
    assert blend.predict(X[:7]).shape == clone(blend).fit(X, column).predict(X[:7]).shape == (7,)
    assert EnsembleRegressor([LinearRegression()]).fit(X, column).predict(X[:7]).shape == (7, 1)


@pytest.mark.filterwarnings("ignore:Cannot compute class")
def test_a_model_whose_probabilities_are_margins_is_returned_alone():
    def objective(y, margins):
        p = 1 / (1 + np.exp(-margins))
        return p - y, p * (1 - p)

    model = pytest.importorskip("lightgbm").LGBMClassifier(
        objective=objective, verbose=-1, n_jobs=1
    )
    found = search(model, {"n_estimators": [5, 9]}, scoring="roc_auc").fit(*RARE)
    assert type(found.best_estimator_) is type(model)
    assert "does not return a probability" in found.summary()


def test_metadata_is_routed_as_the_members_request_it():
    weights = {"sample_weight": np.linspace(0.1, 9, len(y))}
    with config_context(enable_metadata_routing=True):
        tree = DecisionTreeRegressor(random_state=0).set_fit_request(sample_weight=True)
        tree.set_score_request(sample_weight=True)
        blend = search(tree, TREES).fit(X, y, **weights).best_estimator_
        assert cross_val_score(blend, X, y, params=weights, error_score="raise").min() > 0.4
        ours, own = (
            cross_val_score(each, X, y, params=weights)
            for each in (EnsembleRegressor([tree]), tree)
        )
        np.testing.assert_allclose(ours, own)
        line = LinearRegression().set_fit_request(sample_weight=False)
        fitted = EnsembleRegressor([tree, line]).fit(X, y, **weights).estimators_[1][0]
        np.testing.assert_allclose(fitted.coef_, line.fit(X, y).coef_)
        # A request on the ensemble itself still counts.
        blend = EnsembleRegressor([clone(tree).set_score_request(sample_weight=False)])
        blend.set_score_request(sample_weight=True)
        np.testing.assert_allclose(cross_val_score(blend, X, y, params=weights), own)


@pytest.mark.parametrize("package", ["xgboost", "lightgbm"])
def test_an_exported_booster_has_no_surplus_trees(package):
    module = pytest.importorskip(package)
    model = module.XGBRegressor() if package == "xgboost" else module.LGBMRegressor(verbose=-1)
    space = {"n_estimators": Integer(2, 300), "learning_rate": Real(0.5, 0.9)}
    blend = search(model.set_params(n_jobs=1), space, n_iter=2).fit(X, y).best_estimator_
    for member, models in zip(blend.estimators, blend.estimators_, strict=True):
        for each in models:
            assert each.get_params() == pytest.approx(member.get_params(), nan_ok=True)
            if package == "xgboost":
                assert each.get_booster().num_boosted_rounds() == member.n_estimators
                np.testing.assert_array_equal(
                    each.get_booster().predict(module.DMatrix(X)), each.predict(X)
                )
            else:
                assert each.booster_.num_trees() == member.n_estimators


def test_a_fold_model_that_was_cut_wrongly_is_not_used(monkeypatch):
    def cut(self, model, length, mark):
        model.estimators_ = model.estimators_[: length - 1]

    monkeypatch.setattr(_sklearn_growing.GradientBoosting, "cut", cut)
    space = {"n_estimators": Integer(2, 30)}
    found = search(GradientBoostingRegressor(random_state=0), space, n_iter=2).fit(X, y)
    assert isinstance(found.best_estimator_, GradientBoostingRegressor)


def test_the_journal_and_the_weighing_keep_to_their_bounds(tmp_path, monkeypatch):
    def fit(name):
        found = search(DecisionTreeRegressor(random_state=0), TREES, checkpoint=tmp_path / name)
        found.fit(X, y)
        return found, (tmp_path / name).read_text().count('"opinion"')

    def weigh(stack, *arguments):
        sizes.append(stack.size)
        return real(stack, *arguments)

    sizes, real = [], _choosing.greedy_weights
    monkeypatch.setattr(_choosing, "greedy_weights", weigh)
    assert fit("usual")[1] > 4 and max(sizes) > 300
    sizes.clear()
    monkeypatch.setattr(_checkpoint, "MOST_PREDICTION_BYTES", 4 * 70 * 8)
    monkeypatch.setattr(_choosing, "_MOST_VALUES", 300)
    (first, n_saved), (resumed, n_after) = fit("bounded"), fit("bounded")
    assert n_saved == n_after == 4 and max(sizes) <= 300
    np.testing.assert_array_equal(first.predict(X), resumed.predict(X))
