"""Whatever the learner, its settings and the data, a ready space is sound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import ensemble, linear_model, neighbors, neural_network, svm, tree
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_classification

from skmeta import suggest_space
from skmeta.space._space import Space

lightgbm, xgboost = pytest.importorskip("lightgbm"), pytest.importorskip("xgboost")

LIGHT = {"n_estimators": 2, "verbose": -1, "n_jobs": 1, "min_child_samples": 3}
LEARNERS = [
    *(
        lightgbm.LGBMRegressor(**LIGHT, **more)
        for more in (
            {},
            {"sub_feature": 0.7},
            {"bagging": 0.7, "bagging_freq": 2},
            {"data_sample_strategy": "goss"},
            {"boosting": "rf", "subsample": 0.6, "subsample_freq": 1},
            {"max_depth": 2, "eta": 0.2},
        )
    ),
    *(
        xgboost.XGBRegressor(n_estimators=2, n_jobs=1, **more)
        for more in ({}, {"eta": 0.2}, {"booster": "gblinear"}, {"grow_policy": "lossguide"})
    ),
    *(svm.SVC(kernel=kernel, max_iter=5_000) for kernel in ("rbf", "poly", "linear", "sigmoid")),
    svm.SVR(max_iter=5_000),
    *(linear_model.LogisticRegression(solver=s) for s in ("lbfgs", "liblinear", "saga")),
    linear_model.ElasticNet(),
    linear_model.Ridge(),
    *(linear_model.SGDClassifier(penalty=penalty) for penalty in ("l2", "elasticnet")),
    *(ensemble.RandomForestRegressor(3, bootstrap=draws) for draws in (True, False)),
    ensemble.ExtraTreesClassifier(3),
    ensemble.GradientBoostingRegressor(n_estimators=2),
    ensemble.HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=3),
    tree.DecisionTreeRegressor(),
    *(neighbors.KNeighborsRegressor(metric=metric) for metric in ("minkowski", "cosine")),
    *(neural_network.MLPRegressor(solver=s, max_iter=3) for s in ("adam", "lbfgs")),
]


def _answers(model, params, X, y):
    model = clone(model).set_params(**params).fit(X[::2], y[::2])
    names = ("decision_function", "predict_proba", "predict")
    return next(getattr(model, name) for name in names if hasattr(model, name))(X[1::2])


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("model", LEARNERS, ids=lambda model: type(model).__name__)
@settings(max_examples=2)
@given(st.integers(0, 10**6), st.integers(150, 300), st.sampled_from([0.5, 0.8]))
def test_no_candidate_fails_and_each_parameter_counts(model, seed, n_rows, first_class):
    rng = np.random.default_rng(seed)
    X, labels = make_classification(n_rows, 8, weights=[first_class], flip_y=0.2, random_state=seed)
    y = labels if is_classifier(model) else X[:, 0] * X[:, 1] + X[:, 2] + labels
    X = X * 10 ** rng.uniform(-0.5, 0.5, 8)
    if "random_state" in model.get_params():
        model = clone(model).set_params(random_state=0)
    scoring = "f1" if is_classifier(model) else None
    space = Space(suggest_space(model, X[::2], y[::2], scoring=scoring))

    def changes(column, point):
        ends = np.tile(point, (2, 1))
        ends[:, column] = 0, 1
        low, high = (_answers(model, space.at(end).params, X, y) for end in ends)
        assert np.isfinite([low, high]).all()
        return not np.array_equal(low, high)

    for name, column in space.columns[0].items():
        assert any(changes(column, point) for point in rng.random((25, space.dim))), name
