import joblib
import numpy as np
import pytest
from helpers import DIABETES, assert_same_results, ridge_search
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skmeta import MetaheuristicSearchCV, Real

X, y = DIABETES
SPACE = {"learning_rate": Real(0.2, 0.6), "reg_alpha": Real(0, 1)}


def test_lightgbm_stops_early():
    lightgbm = pytest.importorskip("lightgbm")
    model = lightgbm.LGBMRegressor(n_estimators=500, verbose=-1, n_jobs=1)
    search = ridge_search(SPACE, model, n_iter=5, error_score="raise")
    search.fit(
        X[:350],
        y[:350],
        eval_set=[(X[350:], y[350:])],
        callbacks=[lightgbm.early_stopping(3, verbose=False)],
    )
    assert 0 < search.best_estimator_.best_iteration_ < 100
    assert search.best_score_ > 0.2


def test_xgboost_stops_early():
    xgboost = pytest.importorskip("xgboost")
    model = xgboost.XGBRegressor(n_estimators=500, max_depth=2, early_stopping_rounds=3, n_jobs=1)
    search = ridge_search(SPACE, model, n_iter=5, error_score="raise")
    search.fit(X[:350], y[:350], eval_set=[(X[350:], y[350:])], verbose=False)
    assert 0 < search.best_estimator_.best_iteration < 100
    assert search.best_score_ > 0.2


@pytest.mark.parametrize("package", ["pandas", "polars"])
def test_frames_keep_their_columns_and_can_be_checkpointed(package, tmp_path):
    frames = pytest.importorskip(package)
    frame = frames.DataFrame({"bmi": X[:, 2], "s5": X[:, 8], "note": ["text"] * len(y)})
    model = make_pipeline(make_column_transformer(("passthrough", ["bmi", "s5"])), Ridge())
    search = ridge_search({"ridge__alpha": Real(0, 1)}, model, n_iter=4, checkpoint=tmp_path / "j")
    first = ridge_search({"ridge__alpha": Real(0, 1)}, model, n_iter=4).fit(frame, y)
    assert_same_results(first, search.fit(frame, frames.Series(y)).fit(frame, frames.Series(y)))
    np.testing.assert_array_equal(search.feature_names_in_, ["bmi", "s5", "note"])
    with pytest.raises(ValueError, match="differs: X"):
        search.fit(frame[::-1], frames.Series(y))


@pytest.mark.parametrize(("own", "ensemble"), [(None, False), (None, True), (3, False)])
def test_workers_divide_the_cores_unless_the_user_has_set_threads(own, ensemble):
    kind, seen = pytest.importorskip("lightgbm").LGBMRegressor, set()

    def scoring(model, X, y):
        seen.add(getattr(model, "n_jobs", "no model"))
        return -np.mean((model.predict(X) - y) ** 2)

    model = kind(n_estimators=3, n_jobs=own, verbose=-1)
    options = {"n_iter": 2, "n_jobs": 2, "scoring": scoring, "ensemble": ensemble}
    with joblib.parallel_config(backend="threading"):
        search = MetaheuristicSearchCV(model, {"num_leaves": [3, 9]}, **options).fit(*DIABETES)
    assert seen - {"no model"} == {own or max(1, joblib.cpu_count() // 2)}
    best = search.best_estimator_
    assert (best.estimators_[0][0] if ensemble else best).n_jobs == own
