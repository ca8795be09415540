"""Real fits on a clock that counts rows, where the time holds no cross-validation."""

import time
import warnings

import numpy as np
import pytest
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skmeta import Integer, MetaheuristicSearchCV, Real, param_importances

pytestmark = pytest.mark.filterwarnings("ignore:For lack of time", "ignore:Refitting the best")

N_ROWS = 20_000
X, y = make_friedman1(N_ROWS, 5, noise=1, random_state=0)
# The last column tells which rows a fit was given.
X = np.column_stack([X, np.arange(N_ROWS) / N_ROWS])


class Slow(Ridge):
    """It takes a second for 1,000 rows."""

    def fit(self, X, y, sample_weight=None):
        time.sleep(len(X) / 1_000)
        self.rows_ = np.round(X[:, -1] * N_ROWS).astype(int)
        if sample_weight is not None:
            np.testing.assert_array_equal(sample_weight, 1 + self.rows_)
        return super().fit(X, y)


def fit(seconds=10, fit_params=None, **options):
    options = {"n_iter": None, "max_time": seconds, "random_state": 0} | options
    search = MetaheuristicSearchCV(Slow(), {"alpha": Real(1e-3, 1e3, log=True)}, **options)
    started = time.time()
    search.fit(X, y, **fit_params or {})
    return search, time.time() - started


def models_of(search):
    return [model for models in search.best_estimator_.estimators_ for model in models]


def test_it_says_that_the_score_comes_from_subsamples(sleepers_clock):
    with pytest.warns(UserWarning, match=r"subsamples: [\d,]+ of a fold's 16,000 training rows"):
        search, seconds = fit(refit=False)
    results, best = search.cv_results_, search.best_index_
    assert seconds <= 11 and search.stop_reason_ == "max_time"
    assert "comes from subsamples" in search.summary()
    assert len(results["params"]) > 4 and search.n_splits_ == 5
    assert results["n_samples"][best] == results["n_samples"].max() > 5_000
    assert results["rank_test_score"][best] == 1
    assert search.best_score_ == results["split0_test_score"][best]
    assert np.isnan(results["split4_test_score"]).all()
    assert list(param_importances(search)) == ["alpha"]


def test_a_single_winner_is_refitted_on_all_rows_after_a_warning(sleepers_clock):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Refitting")
        started = time.time()
        with pytest.raises(UserWarning, match="all 20,000 rows will take about 20 s"):
            fit(5)
    assert time.time() - started <= 5.5
    assert len(fit(5)[0].best_estimator_.rows_) == N_ROWS


@pytest.mark.parametrize("cv", [None, 4, TimeSeriesSplit(3), GroupKFold(3)], ids=repr)
def test_an_ensemble_is_ready_in_time_on_as_many_rows_as_half_the_time_holds(cv, sleepers_clock):
    params = {"sample_weight": 1 + np.arange(N_ROWS)}
    params |= {"groups": np.arange(N_ROWS) // 10} if isinstance(cv, GroupKFold) else {}
    search, seconds = fit(ensemble=True, cv=cv, fit_params=params)
    assert seconds <= 11
    assert len(models_of(search)[0].rows_) >= 5_000
    assert "fitted on subsamples" in search.summary()
    if cv is not None:
        assert search.cv_results_["n_splits_evaluated"][search.best_index_] == search.n_splits_
    rows = models_of(search)[0].rows_
    if isinstance(cv, TimeSeriesSplit):
        np.testing.assert_array_equal(rows, np.arange(N_ROWS)[-len(rows) :])
    if isinstance(cv, GroupKFold):
        assert set(np.unique(rows // 10, return_counts=True)[1]) == {10}


def test_without_screening_the_folds_stay_whole(sleepers_clock):
    with pytest.warns(UserWarning, match="to finish one candidate"):
        search, _ = fit(screening=False, refit=False)
    assert search.cv_results_["n_samples"].tolist() == [16_000]
    assert search.cv_results_["n_splits_evaluated"].tolist() == [5]


@pytest.mark.parametrize(("first", "second"), [(10, 10), (10, 3), (10, 60), (400, 10), (400, 100)])
def test_a_resumed_ensemble_is_ready_in_time(first, second, sleepers_clock, tmp_path):
    options = {"ensemble": True, "checkpoint": tmp_path / "journal"}
    before, _ = fit(first, **options)
    after, seconds = fit(second, **options)
    assert seconds <= 1.1 * second
    assert (
        after.cv_results_["params"][: len(before.cv_results_["params"])]
        == (before.cv_results_["params"])
    )
    assert len(models_of(after)[0].rows_) >= min(400 * second, 16_000)


def test_several_metrics_keep_every_fold(sleepers_clock):
    search, seconds = fit(scoring=["r2", "neg_median_absolute_error"], refit=False)
    assert seconds <= 11 and set(search.cv_results_["n_splits_evaluated"]) == {5}


class Dawdler(FunctionTransformer):
    def fit(self, X, y=None):
        time.sleep(2)
        return super().fit(X, y)


@pytest.mark.parametrize("ensemble", [False, True])
@pytest.mark.parametrize("seconds", [14.5, 15, 16])
@pytest.mark.parametrize("cv", [None, 5])
def test_slow_preprocessing_costs_no_trees(cv, seconds, ensemble, sleepers_clock):
    model = GradientBoostingRegressor(n_estimators=40, max_depth=2, random_state=0)
    pipeline = Pipeline([("wait", Dawdler()), ("model", model)])
    space = {"model__n_estimators": Integer(2, 40)}
    search = MetaheuristicSearchCV(pipeline, space, max_time=seconds, cv=cv, ensemble=ensemble)
    started = time.time()
    search.fit(X[:2_000], y[:2_000])
    assert time.time() - started - (0 if ensemble else 2) <= 1.1 * seconds
    assert search.best_params_["model__n_estimators"] == 40
    if cv is None or seconds == 16:
        assert search.cv_results_["n_samples"][search.best_index_] == 1_600


def test_rows_on_subsamples_have_training_scores(sleepers_clock):
    search, _ = fit(return_train_score=True, refit=False)
    assert np.isfinite(search.cv_results_["mean_train_score"]).all()


def test_fits_that_fail_only_in_scoring_do_not_break_the_limit(sleepers_clock):
    def broken(model, X, y):
        raise AttributeError("no probabilities")

    started = time.time()
    with warnings.catch_warnings(action="ignore"):
        fit(scoring=broken, refit=False)
    assert time.time() - started <= 11


def test_a_timed_run_that_spent_its_fits_resumes_without_a_limit(sleepers_clock, tmp_path):
    before, _ = fit(checkpoint=tmp_path / "journal", refit=False)
    after, _ = fit(None, checkpoint=tmp_path / "journal", refit=False, max_fits=before.n_fits_)
    assert (after.best_params_, after.best_score_) == (before.best_params_, before.best_score_)


@pytest.mark.filterwarnings("ignore:The search was interrupted")
def test_ctrl_c_on_subsamples_finishes_the_leader(sleepers_clock):
    def scoring(model, X, y):
        if model.alpha not in alphas:
            alphas.append(model.alpha)
            if len(alphas) == 3:
                raise KeyboardInterrupt
        return abs(np.log(model.alpha))

    alphas = []
    with pytest.warns(UserWarning, match="Ctrl-C again"):
        search, _ = fit(90, cv=5, scoring=scoring, refit=False)
    assert (search.stop_reason_, search.best_params_) == ("interrupted", {"alpha": alphas[1]})
    assert search.cv_results_["n_splits_evaluated"][search.best_index_] == 5


def test_the_callback_stops_a_search_that_has_no_complete_row_yet(sleepers_clock):
    states = []
    search, _ = fit(90, cv=5, callback=lambda state: states.append(state) or True, refit=False)
    assert [state.best_params for state in states] == [None]
    assert search.stop_reason_ == "callback"
    assert search.cv_results_["n_splits_evaluated"][search.best_index_] == 5
