"""An ensemble's shortcut for a few rows gives what LightGBM's own methods give."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from skmeta import EnsembleClassifier, EnsembleRegressor
from skmeta._learners import predict_few_rows

lightgbm = pytest.importorskip("lightgbm")

X = np.random.default_rng(0).normal(size=(200, 3))
SIGNAL = X[:, 0] + X[:, 1] ** 2
X[::7, 1] = np.nan
EARLY_STOP = {"pred_early_stop": True, "pred_early_stop_freq": 1, "pred_early_stop_margin": 0.5}
PARAMS = [
    {},
    {"boosting_type": "dart"},
    {"linear_tree": True},
    {"zero_as_missing": True},
    EARLY_STOP,
]


@given(
    n_classes=st.sampled_from([None, 2, 3]),
    params=st.sampled_from(PARAMS),
    dtype=st.sampled_from([np.float32, np.float64, object]),
    n_rows=st.integers(1, 40),
)
@example(n_classes=2, params=EARLY_STOP, dtype=np.float64, n_rows=20)
def test_predictions_do_not_change(n_classes, params, dtype, n_rows):
    params, rows = params | {"n_estimators": 8, "verbose": -1}, X[:n_rows].astype(dtype)
    if n_classes is None:
        ensemble = EnsembleRegressor([lightgbm.LGBMRegressor(**params)]).fit(X, SIGNAL)
    else:
        y = np.digitize(SIGNAL, range(n_classes - 1))
        ensemble = EnsembleClassifier([lightgbm.LGBMClassifier(**params)]).fit(X, y)
    [[model]], method = ensemble.estimators_, "predict_proba" if n_classes else "predict"
    np.testing.assert_array_equal(getattr(ensemble, method)(rows), getattr(model, method)(rows))


def test_only_valid_rows_take_the_shortcut():
    ensemble = EnsembleRegressor([lightgbm.LGBMRegressor(n_estimators=2, verbose=-1)]).fit(
        X, SIGNAL
    )
    assert predict_few_rows(ensemble.estimators_[0][0], X[:1]) is not None
    for rows, message in [(X[:1, :2], "expecting 3 features"), (X[:0], "0 sample"), (X[0], "2D")]:
        with pytest.raises(ValueError, match=message):
            ensemble.predict(rows)
