"""The losses that guide the weights, and the rows that judge them."""

import numpy as np
import pytest
from sklearn.datasets import make_classification, make_regression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss, r2_score

from skmeta import MetaheuristicSearchCV
from skmeta.search.ensembling import _choosing
from skmeta.search.ensembling._judge import Judge

WEIGHTS = np.linspace(0.1, 5, 60)


@pytest.fixture
def loss_of(monkeypatch):
    """Return the guide's loss of a prediction of every row, as a weighted search has it."""

    def find(model, X, y, scoring, prediction):
        judges, real = [], Judge.guide
        monkeypatch.setattr(Judge, "guide", lambda *a, **k: judges.append(a[0]) or real(*a, **k))
        search = MetaheuristicSearchCV(model, {"tol": [0.1]}, scoring=scoring, ensemble=True, cv=2)
        search.fit(X, y, sample_weight=WEIGHTS)
        if "sample_weight" not in judges[0].routed.score:
            pytest.skip("This scikit-learn gives its scorers no weights.")
        guide = real(judges[0], np.arange(60))
        return guide.loss(guide.reduce(prediction)[None])[0]

    return find


def test_accuracy_is_guided_by_the_weighted_log_loss(loss_of):
    X, y = make_classification(60, random_state=0)
    prediction = np.random.default_rng(0).dirichlet([1, 1], 60)
    found = loss_of(LogisticRegression(), X, y, "accuracy", prediction)
    assert found == pytest.approx(log_loss(y, prediction, sample_weight=WEIGHTS))


def test_under_r2_an_output_of_small_scale_counts_as_much(loss_of):
    X, y = make_regression(60, 3, n_targets=2, random_state=0)
    y = y * [1, 1e-3]
    prediction = y + y.std(axis=0) * [0, 0.5]
    assert loss_of(Ridge(), X, y, "r2", prediction) / 2 == pytest.approx(
        1 - r2_score(y, prediction)
    )


def test_a_row_that_is_tested_twice_is_never_among_those_that_weigh_it():
    tests = [np.array([0, 1]), np.array([2, 3]), np.array([1, 2]), np.array([0, 3])]
    assert _choosing._groups(tests).tolist() == [0, 0, 1, 1, 0, 1, 0, 1]
