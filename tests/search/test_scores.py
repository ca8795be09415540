"""Failed fits, odd scores, several metrics, and racing."""

import numpy as np
import pytest
from helpers import DIABETES, PLANE, ROWS, Probe, logged, probe_search, ridge_search
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import TimeSeriesSplit

from skmeta import Real

either_way = pytest.mark.parametrize("surrogate", [True, False])


@either_way
@pytest.mark.parametrize("error_score", [np.nan, -7])
def test_a_failed_batch_gets_error_score_and_one_warning(surrogate, error_score):
    doomed = [{"a": a / 10, "act": "raise"} for a in range(4)]
    search = probe_search(
        PLANE | {"act": [None, "raise"]},
        n_iter=16,
        initial_params=doomed,
        surrogate=surrogate,
        error_score=error_score,
    )
    with pytest.warns(FitFailedWarning, match="the probe failed") as caught:
        search.fit(ROWS)
    assert len(caught) == 1
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"][:4], error_score)
    assert search.best_params_["act"] is None


@either_way
def test_when_all_fits_fail_the_cause_is_shown(surrogate):
    with pytest.raises(ValueError, match=r"(?s)All the \d+ fits failed.*the probe failed"):
        probe_search(PLANE | {"act": ["raise"]}, surrogate=surrogate).fit(ROWS)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_error_score_raise(n_jobs):
    with pytest.raises(ArithmeticError, match="the probe failed"):
        probe_search({"act": ["raise"]}, error_score="raise", n_jobs=n_jobs).fit(ROWS)


@pytest.mark.filterwarnings("ignore:One or more", "error::RuntimeWarning")
@either_way
@pytest.mark.parametrize(
    ("acts", "winner"),
    [
        ([None, "nan"], None),
        ([None, "-inf"], None),
        ([None, "inf"], "inf"),
        (["flat"], "flat"),
        (["nan", "-inf"], "-inf"),
    ],
)
def test_odd_scores_break_nothing_and_nan_never_wins(surrogate, acts, winner):
    search = probe_search(PLANE | {"act": acts}, n_iter=24, surrogate=surrogate).fit(ROWS)
    assert len(search.cv_results_["params"]) == 24
    assert search.best_params_["act"] == winner


@pytest.mark.parametrize(
    ("options", "goal"),
    [
        ({"refit": "high"}, 1),
        ({"refit": False}, 0),
        ({"refit": False, "search_metric": "high"}, 1),
        ({"refit": lambda results: 0, "search_metric": "high"}, 1),
    ],
)
def test_which_metric_guides_the_search(options, goal):
    scoring = {"low": lambda model, X, y=None: -model.a, "high": lambda model, X, y=None: model.a}
    search = probe_search({"a": Real(0, 1)}, scoring=scoring, n_iter=24, **options).fit(ROWS)
    assert np.median(search.cv_results_["param_a"][-12:].data) == pytest.approx(goal, abs=0.2)


@either_way
def test_stopped_rows_have_gaps_and_the_documented_estimate(surrogate):
    search = ridge_search(n_iter=40, cv=5, surrogate=surrogate).fit(*DIABETES)
    results = search.cv_results_
    splits = np.array([results[f"split{fold}_test_score"] for fold in range(5)]).T
    stopped = results["n_splits_evaluated"] < 5
    assert stopped.sum() > 3
    assert (np.isfinite(splits).sum(axis=1) == results["n_splits_evaluated"]).all()
    gaps = np.nanmean(splits - splits[search.best_index_], axis=1)
    estimates = np.clip(search.best_score_ + gaps, np.nanmin(splits), search.best_score_)
    assert results["mean_test_score"] == pytest.approx(estimates)
    assert (results["mean_test_score"][stopped] < search.best_score_).all()


@pytest.mark.parametrize(
    "options",
    [
        {"refit": lambda results: 0},
        {"scoring": ["r2", "neg_max_error"], "refit": "r2"},
        {"cv": TimeSeriesSplit(3)},
        {"racing": False},
    ],
)
def test_racing_is_off_where_it_could_mislead(options):
    assert ridge_search(**options).fit(*DIABETES).n_fits_ == 30


class ManyParameters(Probe):
    def set_params(self, **params):
        return super().set_params(a=np.mean(list(params.values())))


@pytest.mark.parametrize(
    ("n_parameters", "options", "races"),
    [
        (10, {}, False),
        (9, {}, True),
        (10, {"n_iter": 101}, True),
        (10, {"max_fits": 1_000}, True),
        (10, {"racing": True}, True),
    ],
)
def test_few_candidates_in_many_parameters_get_every_fold(n_parameters, options, races):
    space = {f"x{k}": Real(0, 1) for k in range(n_parameters)}
    search = ridge_search(space, ManyParameters(), **{"n_iter": 30} | options).fit(ROWS)
    assert (search.cv_results_["n_splits_evaluated"].min() < 3) == races


def test_a_callable_refit_sees_only_whole_rows():
    search = ridge_search(
        racing=True, refit=lambda results: int(results["mean_test_score"].argmin())
    ).fit(*DIABETES)
    assert search.n_fits_ < 30
    assert search.cv_results_["n_splits_evaluated"][search.best_index_] == 3


def test_a_scorers_metrics_are_checked_at_the_first_fit(tmp_path):
    search = probe_search(log=tmp_path / "log", scoring=lambda *_: {"one": 1, "two": 2})
    with pytest.raises(ValueError, match="refit must be set"):
        search.fit(ROWS)
    assert len(logged(tmp_path / "log")) == 1


def test_many_folds_race_in_stages():
    search = ridge_search(cv=20, n_iter=14).fit(*DIABETES)
    assert {4, 20} <= set(search.cv_results_["n_splits_evaluated"]) <= {4, 8, 12, 16, 20}
