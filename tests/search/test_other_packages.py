import numpy as np
import pytest
from helpers import DIABETES, assert_same_results, ridge_search
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skmeta import Real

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
