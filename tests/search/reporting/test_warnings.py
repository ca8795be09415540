"""Failures and warnings waste no time, and are told once."""

import warnings

import joblib
import numpy as np
import pytest
from helpers import DIABETES, IRIS, ROWS, logged, probe_search, ridge_search
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold, LeaveOneOut

from skmeta import MetaheuristicSearchCV, Real


def unconverged(**options):
    space = {"C": Real(0.1, 10), "max_iter": [1, 2, 500]}
    return ridge_search(space, LogisticRegression(), **options).fit(*IRIS)


def test_a_search_stops_once_varied_candidates_have_failed_alike(tmp_path):
    X = np.where(IRIS[0] > 7, np.nan, IRIS[0])
    with pytest.raises(ValueError, match="contains NaN"):
        MetaheuristicSearchCV(LogisticRegression(), "auto", n_iter=None, max_time=1e5).fit(
            X, IRIS[1]
        )
    with pytest.raises(ValueError, match="the probe failed"):
        probe_search({"a": Real(0, 1), "act": ["raise"]}, tmp_path / "log", n_iter=500).fit(ROWS)
    assert 25 <= len(logged(tmp_path / "log")) < 120


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_each_kind_of_warning_is_given_once_with_its_count(backend):
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config(backend=backend):
        warnings.simplefilter("always")
        search = unconverged(n_jobs=2)
    [warning] = [each for each in caught if each.category is ConvergenceWarning]
    results = search.cv_results_
    n_short = results["n_splits_evaluated"][results["param_max_iter"] < 3].sum()
    assert f"from {n_short} of {search.n_fits_} fits" in str(warning.message)
    assert "The best candidate did not have it" in str(warning.message)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_filter_that_makes_a_warning_an_error_still_works(n_jobs):
    with warnings.catch_warnings(), pytest.raises(ConvergenceWarning):
        warnings.simplefilter("error", ConvergenceWarning)
        unconverged(n_jobs=n_jobs, error_score="raise")


@pytest.mark.filterwarnings("ignore")
def test_a_summary_names_no_winner_where_nothing_has_a_score():
    summary = (
        ridge_search(cv=LeaveOneOut(), n_iter=2).fit(DIABETES[0][:6], DIABETES[1][:6]).summary()
    )
    assert "No candidate has a score" in summary and "Best mean" not in summary


def test_train_scores_that_are_not_finite_are_warned_of():
    def nan_on_training_rows(model, X, y):
        return np.nan if len(X) > 200 else 0.0

    with pytest.warns(UserWarning, match="train scores are non-finite"):
        ridge_search(scoring=nan_on_training_rows, return_train_score=True).fit(*DIABETES)


def test_a_splitter_that_miscounts_is_refused():
    class Miscounted(KFold):
        def get_n_splits(self, *args, **kwargs):
            return 2

    with pytest.raises(ValueError, match="Expected 2 splits, got 3"):
        ridge_search(cv=Miscounted(3)).fit(*DIABETES)


def test_set_params_is_never_called_with_nothing():
    class Strict(Ridge):
        def set_params(self, **params):
            self.alpha = params["alpha"]
            return self

    assert ridge_search(estimator=Strict(), n_iter=3).fit(*DIABETES).summary()


def test_a_count_that_leaves_the_time_unused_is_pointed_out():
    assert "set n_iter=None" in ridge_search(max_time=1e5).fit(*DIABETES).summary()
    assert "unused" not in ridge_search().fit(*DIABETES).summary()


def test_a_notebooks_diagram_has_a_link():
    assert "RandomizedSearchCV.html" in ridge_search()._repr_html_()
