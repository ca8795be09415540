import numpy as np
import pytest
from helpers import PLANE

from skmeta._surrogate import CostModel
from skmeta.space._space import Space


def seconds(points):
    return np.exp(3 * points[:, 0] - 2)


@pytest.mark.parametrize("n_times", [25, 400])
def test_cheap_fits_predict_costly_ones_with_honest_doubt(n_times):
    model, known = CostModel(Space(PLANE)), np.random.default_rng(0).random((n_times, 2)) * [0.5, 1]
    model.fit(known, seconds(known))
    points = np.array([[0.25, 0.5], [0.9, 0.5]])
    mean, deviation = model.predict(points)
    errors = np.abs(mean - np.log(seconds(points)))
    assert (errors < 0.4).all() and (errors < 2 * deviation).all()
    assert deviation[1] > deviation[0]


def test_one_time_is_predicted_everywhere():
    model = CostModel(Space(PLANE))
    model.fit(np.full((1, 2), 0.5), np.array([2.0]))
    assert np.exp(model.predict(np.eye(2))[0]) == pytest.approx([2, 2])
