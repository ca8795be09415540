import pickle

import numpy as np
import pytest
from helpers import DIABETES, ROWS, logged, probe_search, ridge_search
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from skmeta import one_standard_error

# The best mean is 0.9 with a standard error of 0.05. The last row stopped early.
RESULTS = {
    "param_depth": np.ma.MaskedArray([8, 4, 2, None, 0, 4, 1], [0, 0, 0, 0, 1, 0, 0], object),
    "split0_test_score": np.array([0.85, 0.86, 0.84, 0.87, 0.88, 0.87, 0.89]),
    "split1_test_score": np.array([0.95, 0.86, 0.84, 0.87, 0.88, 0.87, np.nan]),
    "mean_test_score": np.array([0.9, 0.86, 0.84, 0.87, 0.88, 0.87, 0.89]),
}


def test_the_lowest_or_highest_complete_row_within_the_error():
    assert pickle.loads(pickle.dumps(one_standard_error("param_depth")))(RESULTS) == 5
    assert one_standard_error("param_depth", highest=True)(RESULTS) == 3


def test_ours_and_scikit_learns_search_agree():
    space = {"alpha": [1e-3, 0.1, 0.3, 10]}
    options = {"scoring": ["neg_max_error", "r2"], "cv": 5}
    options["refit"] = one_standard_error("param_alpha", highest=True, metric="r2")
    ours, theirs = ridge_search(space, **options), GridSearchCV(Ridge(), space, **options)
    assert ours.fit(*DIABETES).best_params_ == theirs.fit(*DIABETES).best_params_ == {"alpha": 0.3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refit": one_standard_error("a")}, "'param_a'"),
        ({"refit": one_standard_error("param_a"), "scoring": ["r2", "neg_max_error"]}, "metric="),
    ],
)
def test_a_wrong_name_is_found_before_any_fit(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        probe_search(log=tmp_path / "log", **options).fit(ROWS)
    assert logged(tmp_path / "log") == []
