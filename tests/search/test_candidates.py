"""Which candidates are tried, and when the search stops."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from helpers import (
    DIABETES,
    PLANE,
    ROWS,
    Probe,
    assert_same_results,
    logged,
    probe_search,
    ridge_search,
)
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Lasso, Ridge
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from skmeta import Integer, Real
from skmeta.optimizers import SFS
from skmeta.search.reporting._report import report_of

either_way = pytest.mark.parametrize("surrogate", [True, False])


def test_choices_reach_the_estimator_as_they_are():
    def scoring(model, X, y=None):
        seen.add(repr(model.anything))
        return 0.0

    choices, seen = [(8, 4), (8,), None, {"k": 1}, len, "text", 3], set()
    search = probe_search({"anything": choices}, scoring=scoring).fit(ROWS)
    column = pd.DataFrame(search.cv_results_)["param_anything"].tolist()
    assert sorted(seen) == sorted(map(repr, column)) == sorted(map(repr, choices))


@either_way
def test_every_branch_is_searched_and_its_estimators_are_cloned(surrogate):
    ridge, lasso = Ridge(), Lasso()
    branches = [{"m": [ridge], "m__alpha": Real(0.1, 9)}, {"m": [lasso], "m__tol": Real(0.01, 0.1)}]
    search = ridge_search(branches, Pipeline([("m", Ridge())]), surrogate=surrogate, n_iter=4).fit(
        *DIABETES
    )
    assert {frozenset(params) for params in search.cv_results_["params"]} == set(
        map(frozenset, branches)
    )
    assert (vars(ridge), vars(lasso)) == (vars(Ridge()), vars(Lasso()))


@either_way
@pytest.mark.parametrize(
    ("space", "size"),
    [
        ({}, 1),
        ({"a": Real(1, 1), "b": Integer(2, 2), "act": [None]}, 1),
        ({"a": Integer(1, 4), "b": [0, 1, 1]}, 8),
        ([{"a": [1, 2]}, {"a": [2, 3]}, {}], 4),
    ],
)
def test_a_small_space_is_exhausted_with_no_fit_repeated(space, size, surrogate, tmp_path):
    search = probe_search(space, tmp_path / "log", surrogate=surrogate, refit=False).fit(ROWS)
    assert (len(search.cv_results_["params"]), search.stop_reason_) == (size, "exhausted")
    assert len(logged(tmp_path / "log")) == search.n_fits_
    assert len(set(map(repr, search.cv_results_["params"]))) == size


@given(st.integers(1, 12), st.integers(3, 40), st.integers(1, 6), st.booleans(), st.booleans())
def test_budgets_hold_and_the_winner_has_every_fold(
    n_iter, max_fits, batch_size, racing, surrogate
):
    search = probe_search(
        n_iter=n_iter, max_fits=max_fits, batch_size=batch_size, racing=racing, surrogate=surrogate
    ).fit(ROWS)
    counts = search.cv_results_["n_splits_evaluated"]
    assert counts.sum() == search.n_fits_ <= max_fits
    assert len(counts) == n_iter or (len(counts) < n_iter and search.n_fits_ > max_fits - 3)
    assert counts[search.best_index_] == 3
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()


@pytest.mark.filterwarnings("ignore:The search needs")
def test_max_time_starts_no_fit_after_the_limit(sleepers_clock):
    search = probe_search(PLANE | {"act": ["slow"]}, n_iter=None, max_time=0.4, racing=False).fit(
        ROWS
    )
    assert search.stop_reason_ == "max_time"
    assert 3 <= search.n_fits_ <= 8


@pytest.mark.filterwarnings("ignore:The search needs")
def test_with_no_time_at_all_one_candidate_is_finished(sleepers_clock):
    assert probe_search(PLANE | {"act": ["slow"]}, max_time=1e-9).fit(ROWS).n_fits_ == 3


@either_way
def test_initial_params_come_first_and_whole(surrogate):
    search = probe_search(
        initial_params=[{"a": 0.123, "b": 0.0}, {"a": 1.0}], surrogate=surrogate
    ).fit(ROWS)
    assert search.cv_results_["params"][:2] == [{"a": 0.123, "b": 0.0}, {"a": 1.0, "b": 0.1}]
    assert search.cv_results_["n_splits_evaluated"][:2].tolist() == [3, 3]


@pytest.mark.parametrize("budget", [{"n_iter": 2}, {"max_fits": 7}])
def test_initial_params_beyond_the_budget_get_a_warning(budget):
    with pytest.warns(UserWarning, match=f"has 3 candidates, but {next(iter(budget))} allows only"):
        probe_search(initial_params=[{"a": 0.1}, {"a": 0.2}, {"a": 0.3}], **budget).fit(ROWS)


@pytest.mark.parametrize(("surrogate", "n_opening"), [(True, 12), (False, 6)])
def test_patience_counts_only_after_the_opening(surrogate, n_opening):
    search = probe_search(
        PLANE | {"act": ["flat"]}, n_iter=50, patience=6, surrogate=surrogate
    ).fit(ROWS)
    assert (search.stop_reason_, len(search.cv_results_["params"])) == ("patience", n_opening + 6)


def test_the_callback_sees_each_candidate_once_and_can_stop():
    states = []
    search = probe_search(callback=states.append).fit(ROWS)
    assert sorted(state.index for state in states) == list(range(10))
    assert states[-1].best_score == search.best_score_
    search = probe_search(n_iter=50, callback=lambda state: np.True_).fit(ROWS)
    assert search.stop_reason_ == "callback"
    assert len(search.cv_results_["params"]) <= 4


@either_way
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_workers_do_not_change_the_result(backend, surrogate):
    with joblib.parallel_config(backend=backend):
        spread = ridge_search(n_iter=16, n_jobs=2, surrogate=surrogate).fit(*DIABETES)
    assert_same_results(spread, ridge_search(n_iter=16, surrogate=surrogate).fit(*DIABETES))


def test_blas_threads_do_not_change_the_result_and_are_restored():
    searches = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            before = threadpool_info()
            searches.append(probe_search(n_iter=70).fit(ROWS))
            assert threadpool_info() == before
    assert_same_results(*searches)


def test_a_lambda_scores_in_workers():
    search = ridge_search(n_jobs=2, scoring=lambda model, X, y: -model.alpha).fit(*DIABETES)
    assert search.best_score_ == pytest.approx(-min(search.cv_results_["param_alpha"]))


def test_seeds_of_every_kind_leave_the_global_state_alone():
    before = np.random.get_state()[1:3]  # noqa: NPY002
    for make in (int, np.random.RandomState, np.random.default_rng):
        assert_same_results(*(probe_search(random_state=make(0)).fit(ROWS) for _ in range(2)))
    first, second = (probe_search(random_state=None).fit(ROWS) for _ in range(2))
    assert first.cv_results_["params"] != second.cv_results_["params"]
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_strategies_can_be_configured_and_stay_unchanged():
    strategy = SFS(7)
    named = probe_search(strategy="SFS", surrogate=False).set_params(strategy__population_size=7)
    assert_same_results(named.fit(ROWS), probe_search(strategy=strategy, surrogate=False).fit(ROWS))
    assert vars(strategy) == vars(SFS(7))
    usual = probe_search(strategy="SFS", surrogate=False).fit(ROWS)
    assert named.cv_results_["params"] != usual.cv_results_["params"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {"anythin": [1]}}, "'anythin'.*'anything'"),
        ({"space": {"a": Real(2, 1)}}, "'a'"),
        ({"space": [(PLANE, 0)]}, "count of a branch"),
        ({"screening": "yes"}, "screening"),
        ({"space": []}, "param_distributions"),
        ({"strategy": "sfsde"}, "'sfs-de'"),
        ({"strategy": SFS(1)}, "population_size"),
        ({"n_iter": 0}, "n_iter"),
        ({"n_iter": None}, "never ends"),
        ({"max_fits": 2}, "max_fits"),
        ({"max_time": 0}, "max_time"),
        ({"fit_timeout": -1}, "fit_timeout"),
        ({"batch_size": 10**6}, "batch_size"),
        ({"racing": "yes"}, "racing"),
        ({"patience": 0}, "patience"),
        ({"callback": "print"}, "callback"),
        ({"initial_params": {"a": 0.5}}, "list of dicts"),
        ({"initial_params": [{"a": 7}]}, "a=7"),
        ({"scoring": ["r2", "neg_max_error"]}, "refit"),
        ({"scoring": ["r2"], "refit": False, "search_metric": "r3"}, "'r2'"),
        ({"error_score": "skip"}, "error_score"),
        ({"checkpoint": 3}, "checkpoint"),
        ({"cv": iter([])}, "no splits"),
    ],
)
def test_bad_input_is_refused_before_any_fit(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        probe_search(log=tmp_path / "log", **options).fit(ROWS)
    assert logged(tmp_path / "log") == []


def test_a_misspelled_name_is_found_in_any_choice_of_a_step():
    with pytest.raises(ValueError, match="'m__alpha'"):
        ridge_search({"m": [Ridge(), Probe()], "m__alpha": [1]}, Pipeline([("m", Ridge())])).fit(
            *DIABETES
        )


@either_way
def test_counts_in_pairs_are_the_branches_shares(surrogate):
    pairs = [({"a": Real(2, 3)}, 30), ({"a": Real(0, 1), "b": Real(0, 1)}, 10)]
    params = probe_search(pairs, n_iter=40, surrogate=surrogate).fit(ROWS).cv_results_["params"]
    assert sum("b" in each for each in params) == 10
    small = probe_search([({"a": [1, 2]}, 30), (PLANE, 1)], surrogate=surrogate).fit(ROWS)
    assert len(small.cv_results_["params"]) == 10


def test_a_long_list_of_choices_is_searched_with_few_features():
    search = probe_search({"anything": [(i, j) for i in range(150) for j in range(150)]} | PLANE)
    assert search.set_params(n_iter=30).fit(ROWS).best_score_ > -0.03
    assert len(report_of(search).space.groups) < 30


def test_a_fitted_search_pickles_whatever_its_callback():
    def loaded(callback):
        search = ridge_search(callback=callback).fit(*DIABETES)
        copy = pickle.loads(pickle.dumps(search))
        assert search.callback is callback
        np.testing.assert_array_equal(copy.predict(DIABETES[0]), search.predict(DIABETES[0]))
        assert copy.summary() == search.summary()
        return copy

    assert loaded(lambda state: False).callback is None
    assert loaded(bool).callback is bool
