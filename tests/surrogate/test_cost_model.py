import numpy as np
import pytest
from helpers import PLANE

from skmeta._surrogate import CostModel
from skmeta.space._space import Space


def seconds(points, fraction):
    return np.exp(3 * points[:, 0] - 2) * fraction


def fitted(n_times, wrong=None):
    rng = np.random.default_rng(0)
    points, fractions = rng.random((n_times, 2)) * [0.5, 1], rng.choice([1 / 9, 1 / 3], n_times)
    times, rough = seconds(points, fractions), np.zeros(n_times, dtype=bool)
    if wrong is not None:
        times[0], rough[0] = 3 * times[0], wrong == "rough"
    model = CostModel(Space(PLANE))
    model.fit(points, fractions, times, rough)
    return model, points[:1], fractions[0]


@pytest.mark.parametrize("n_times", [25, 400])
def test_cheap_fits_foretell_costly_ones_with_honest_doubt(n_times):
    model, points = fitted(n_times)[0], np.array([[0.25, 0.5], [0.9, 0.5]])
    mean, deviation = model.predict(points, 1.0)
    errors = np.abs(mean - np.log(seconds(points, 1.0)))
    assert (errors < 0.4).all() and (errors < 2 * deviation).all()
    assert deviation[1] > deviation[0] > model.predict(points, 1 / 3)[1][0]


def test_a_rough_time_counts_for_less():
    def error(wrong):
        model, point, fraction = fitted(12, wrong)
        return abs(model.predict(point, fraction)[0] - np.log(seconds(point, fraction)))

    assert error("rough") < error("measured") / 2


def test_one_time_follows_the_power_of_the_rows_and_zero_is_a_time():
    model, point = CostModel(Space(PLANE)), np.full((1, 2), 0.5)
    model.fit(point, np.array([0.1]), np.array([2.0]), np.array([False]), row_power=2)
    assert np.exp(model.predict(point, 1.0)[0]) == pytest.approx(200)
    model.fit(point, np.ones(1), np.zeros(1), np.array([False]))
    assert np.isfinite(model.predict(point, 1.0)).all()
