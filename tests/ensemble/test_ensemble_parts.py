import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils.estimator_checks import check_estimator

from skmeta._ensemble import EnsembleClassifier, EnsembleRegressor, greedy_weights


def squares(stack):
    return (stack**2).sum(axis=1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "ensemble",
    [
        EnsembleRegressor([Ridge(), DecisionTreeRegressor(random_state=0)], [2, 1], n_folds=2),
        EnsembleClassifier(
            [LogisticRegression(), DecisionTreeClassifier(random_state=0)], n_folds=2
        ),
        EnsembleClassifier([RidgeClassifier()]),
    ],
)
def test_estimator_checks(ensemble):
    check_estimator(ensemble)


@pytest.mark.parametrize("weights", [[1], [-1, 2], [0, 0], [np.nan, 1]])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights must be 2 numbers"):
        EnsembleRegressor([Ridge(), Ridge()], weights).fit([[0], [1]], [0, 1])


def test_picks_are_made_with_replacement():
    errors = np.array([[1.0, 1.0], [-3.0, -3.0], [5.0, 4.0]])
    assert greedy_weights(errors, squares, 9).tolist() == [0.75, 0.25, 0]


@given(st.integers(0, 999), st.integers(1, 4))
def test_a_blend_is_no_worse_than_the_best_and_keeps_its_limits(seed, most):
    rng = np.random.default_rng(seed)
    errors, sizes = rng.normal(size=(8, 12)), rng.uniform(0.1, 0.6, 8)
    weights = greedy_weights(errors, squares, 10, most, sizes)
    assert squares((weights @ errors)[None]) <= squares(errors).min() + 1e-12
    assert weights.sum() == pytest.approx(1)
    assert np.count_nonzero(weights) <= most
    assert sizes[weights > 0].sum() <= 1


def test_a_model_with_no_loss_is_never_picked_and_lateness_ends_the_picks():
    errors = np.array([[np.nan], [1.0], [-1.5]])
    assert greedy_weights(errors, squares, 5)[0] == 0
    assert greedy_weights(errors, squares, 5, is_late=lambda: True).tolist() == [0, 1, 0]


def test_a_gain_too_small_to_matter_adds_no_member():
    errors = np.array([[1.0, 1e-3], [1.0, -1.1e-3]])
    assert greedy_weights(errors, squares, 5).tolist() == [1, 0]


def test_members_with_a_precomputed_kernel_get_all_rows_whatever_the_folds():
    rows = np.random.default_rng(0).standard_normal((30, 2))
    kernel, labels, member = rows @ rows.T, rows[:, 0] > 0, SVC(kernel="precomputed")
    predicted = EnsembleClassifier([member], n_folds=3).fit(kernel, labels).predict(kernel)
    assert (predicted == member.fit(kernel, labels).predict(kernel)).all()
