"""The search can stand wherever RandomizedSearchCV does."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import ALPHAS, DIABETES, IRIS, assert_same_results, ridge_search
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import model_selection as ms
from sklearn.base import clone, is_classifier
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_html_repr, get_tags
from sklearn.utils.estimator_checks import check_estimator

from skmeta import MetaheuristicSearchCV, Real

X, y = DIABETES
GRID = {"alpha": [0.01, 0.1, 1.0]}


def both(estimator=None, space=GRID, **options):
    options = {"n_iter": 3, "random_state": 0} | options
    ours = MetaheuristicSearchCV(estimator or Ridge(), space, racing=False, **options)
    return ours, ms.RandomizedSearchCV(estimator or Ridge(), space, **options)


def assert_same_table(ours, theirs):
    assert [*theirs.cv_results_, "n_splits_evaluated", "n_samples"] == list(ours.cv_results_)
    first, second = (
        pd.DataFrame(s.cv_results_).sort_values("param_alpha").reset_index(drop=True)
        for s in (ours, theirs)
    )
    columns = [name for name in second if "time" not in name]
    pd.testing.assert_frame_equal(first[columns], second[columns])
    assert ours.best_params_ == theirs.best_params_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "space"),
    [(Ridge(), {"alpha": [0.1, 1.0]}), (LogisticRegression(), {"C": [0.1, 1.0]})],
)
def test_estimator_checks(estimator, space):
    def passed(kind):
        search = kind(estimator, space, n_iter=2, cv=2, random_state=0, error_score="raise")
        return sorted(
            check["check_name"]
            for check in check_estimator(search, on_fail=None)
            if check["status"] == "passed"
        )

    ours, theirs = passed(MetaheuristicSearchCV), passed(ms.RandomizedSearchCV)
    assert len(theirs) > 30
    assert all(ours.count(name) >= theirs.count(name) for name in theirs)


def test_arguments_attributes_and_tags():
    ours, theirs = (search.fit(pd.DataFrame(X, columns=list("abcdefghij")), y) for search in both())
    assert set(inspect.signature(type(theirs)).parameters) <= set(ours.get_params())
    assert {name for name in dir(theirs) if name[0] != "_"} <= set(dir(ours))
    assert get_tags(ours) == get_tags(theirs)
    assert "Ridge" in estimator_html_repr(ours)
    assert_allclose(
        ours.predict(pd.DataFrame(X, columns=list("abcdefghij"))),
        theirs.best_estimator_.predict(pd.DataFrame(X, columns=list("abcdefghij"))),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"return_train_score": True},
        {"scoring": ["r2", "neg_max_error"], "refit": "neg_max_error", "return_train_score": True},
        {
            "scoring": lambda model, X, y: {"one": model.score(X, y), "two": -model.alpha},
            "refit": "two",
        },
        {"refit": lambda results: int(np.argmax(results["param_alpha"]))},
        {"cv": ms.ShuffleSplit(1, random_state=0)},
        {"cv": ms.RepeatedKFold(n_splits=4, n_repeats=3, random_state=0)},
    ],
)
def test_the_table_is_scikit_learns(options):
    assert_same_table(*(search.fit(X, y) for search in both(**options)))


@pytest.mark.parametrize("routing", [False, True])
def test_groups_and_weights_go_where_scikit_learn_sends_them(routing):
    params = {
        "groups": np.arange(len(y)) % 7,
        "sample_weight": np.random.default_rng(0).random(len(y)),
    }
    with sklearn.config_context(enable_metadata_routing=routing):
        model = Ridge()
        if routing:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        ours, theirs = (search.fit(X, y, **params) for search in both(model, cv=ms.GroupKFold(3)))
    assert_same_table(ours, theirs)
    assert_array_equal(ours.best_estimator_.coef_, theirs.best_estimator_.coef_)


@pytest.mark.parametrize("surrogate", [True, False])
def test_best_score_is_the_cross_validated_score(method, surrogate):
    search = ridge_search(strategy=method, surrogate=surrogate, n_iter=14).fit(X, y)
    assert len(search.cv_results_["params"]) == 14
    assert search.best_score_ == ms.cross_val_score(Ridge(**search.best_params_), X, y, cv=3).mean()


def test_folds_are_drawn_once():
    space = {"max_iter": [100, 200, 300]}  # has no effect on the score
    for cv in (ms.KFold(3, shuffle=True), ms.KFold(3, shuffle=True).split(X)):
        search = ridge_search(space, cv=cv, racing=False, batch_size=1).fit(X, y)
        assert np.ptp(search.cv_results_["split0_test_score"]) == 0


def test_a_second_fit_a_clone_and_a_pickle_agree():
    search = ridge_search().fit(X[:99], y[:99]).fit(X, y)
    assert_same_results(search, clone(search).fit(X, y))
    assert_same_results(search, pickle.loads(pickle.dumps(search)))
    assert not hasattr(search.set_params(refit=False).fit(X, y), "best_estimator_")


def test_nested_and_as_a_pipeline_step():
    search = ridge_search({"C": Real(0.1, 10)}, LogisticRegression(max_iter=500), n_iter=3)
    assert is_classifier(search)
    assert ms.cross_val_predict(
        make_pipeline(PCA(2), search), *IRIS, cv=2, method="predict_proba"
    ).shape == (150, 3)


def test_precomputed_kernel():
    kernel, space = IRIS[0] @ IRIS[0].T, {"C": Real(0.01, 10, log=True)}
    search = ridge_search(space, SVC(kernel="precomputed")).fit(kernel, IRIS[1])
    assert (
        search.best_score_
        == ms.cross_val_score(search.best_estimator_, kernel, IRIS[1], cv=3).mean()
    )


def test_no_target_sparse_rows_and_text():
    assert ridge_search({"n_components": [1, 3]}, PCA()).fit(X).transform(X).shape == (442, 3)
    assert ridge_search(ALPHAS, n_iter=4).fit(sparse.csr_matrix(X), y).best_score_ > 0.4
    model = make_pipeline(CountVectorizer(), MultinomialNB())
    search = ridge_search({"countvectorizer__ngram_range": [(1, 1), (1, 2)]}, model)
    assert search.fit(["good film", "bad film"] * 6, [1, 0] * 6).predict(["good"]) == [1]


def test_scikit_learns_callbacks():
    callback = pytest.importorskip("sklearn.callback")
    tasks = []

    class Recorder(callback.FitCallback):
        def setup(self, estimator, context):
            pass

        teardown = on_fit_task_begin = setup

        def on_fit_task_end(self, estimator, context):
            tasks.append(context.task_name)

    search = ridge_search().set_callbacks(Recorder()).fit(X, y)
    assert tasks.count("candidate-split-evaluation") == search.n_fits_
    assert tasks[-3:] == ["search", "refit-with-best-params", "fit"]
