"""The summary and the importances."""

import pytest
from helpers import PLANE, ROWS, probe_search
from sklearn.exceptions import FitFailedWarning, NotFittedError

from skmeta import Real, param_importances


def test_summary():
    search = probe_search({"a": Real(0.5, 1), "b": Real(0, 1), "act": [None, "raise"]}, n_iter=30)
    with pytest.warns(FitFailedWarning):
        text = search.fit(ROWS).summary()
    assert f"30 candidates, {search.n_fits_} fits" in text
    assert "n_iter" in text
    assert f"saved {90 - search.n_fits_} fits" in text
    assert f"{search.best_score_:.5g}  row {search.best_index_}" in text
    assert "Gain over the first" in text
    assert "x ArithmeticError: the probe failed" in text
    assert text.count("Hint") == text.count("at the lower edge") == 1


def test_importances_tell_what_matters():
    shares = param_importances(
        probe_search({"anything": Real(0, 1), "a": Real(0, 1), "b": [0.7]}, n_iter=30).fit(ROWS)
    )
    assert list(shares) == ["a", "anything"]
    assert shares["a"] > 0.9
    assert sum(shares.values()) == pytest.approx(1)


def test_importances_with_branches():
    branches = [{"b": [0.7], "a": Real(0.2, 0.4)}, {"b": [5.0], "anything": Real(0, 1)}]
    assert next(iter(param_importances(probe_search(branches, n_iter=16).fit(ROWS)))) == "b"


def test_importances_of_a_flat_or_empty_search():
    assert param_importances(probe_search(PLANE | {"act": ["flat"]}).fit(ROWS)) == {
        "a": 0.5,
        "b": 0.5,
    }
    assert param_importances(probe_search({}).fit(ROWS)) == {}


def test_an_unfitted_search_is_refused():
    with pytest.raises(NotFittedError):
        param_importances(probe_search())
