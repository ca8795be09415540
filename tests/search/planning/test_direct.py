"""The strategies on the scores themselves."""

import numpy as np
import pytest
from simulation import Machine, make_config

from skmeta import Real
from skmeta.optimizers import SFSDE
from skmeta.optimizers._registry import make_optimizer
from skmeta.search.planning._window import Window
from skmeta.search.running._resuming import begin_loop
from skmeta.space._space import Space

SPACE = {name: Real(0, 1) for name in "abcdef"}
BEST = np.array([0.9, 0.15, 0.7, 1.0, 0.3, 0.8])


@pytest.mark.parametrize("strategy", ["sfs", "sfs-de", "fssa", "ant-bm", "sca"])
def test_each_beats_random_search_on_a_shifted_bowl(strategy):
    def distance(seed):
        optimizer = make_optimizer(strategy, "strategy")
        config = make_config(SPACE, optimizer=optimizer, surrogate=False, n_iter=150, n_splits=2)
        machine = Machine(1, lambda work: 1.0, lambda work: -((work.point - BEST) ** 2).sum())
        history = machine.run_search(begin_loop(config, seed)).history
        assert len(history.rows) == 150
        return -max(row.mean_score for row in history.rows if row.complete)

    draws = np.random.default_rng(0).random((50, 150, 6))
    assert np.mean([distance(0), distance(1)]) < 0.6 * ((draws - BEST) ** 2).sum(2).min(1).mean()


def test_the_window_follows_the_best_keeps_other_choices_in_sight_and_begins_again():
    space = Space({"a": Real(0, 1), "b": ["x", "y", "z"]})
    window, best = Window.whole(space), np.tile([0.8, 0.5], (8, 1))
    for _ in range(12):
        window = window.moved(space, best)
    assert window.centre == pytest.approx(best[0])
    assert window.radius[0] < 1e-3 and window.radius[1] > 1 / 6
    line = Space({"a": Real(0, 1)})
    assert Window(best[0, :1], np.array([1e-3])).moved(line, best[:, :1]).is_whole


@pytest.mark.parametrize("seed", range(5))
def test_a_small_window_reaches_every_point_and_finds_it_again(seed):
    rng = np.random.default_rng(seed)
    window, points = Window(rng.random(6), 10 ** rng.uniform(-3, -0.3, 6)), rng.random((50, 6))
    assert window.points(window.seen(points)) == pytest.approx(points, abs=1e-6)
    near = window.points(rng.uniform(-0.2, 0.2, (50, 6)))
    assert (abs(near - window.centre) < 0.2 * window.radius + 1e-4).all()


def test_the_strategy_is_told_no_score_whose_race_goes_on():
    told = []

    class Listening(SFSDE):
        def tell(self, values):
            latest = loop.history.rows[-len(values) :]
            told.append(any(row.running for row in latest))
            super().tell(values)

    loop = begin_loop(make_config(optimizer=Listening(), surrogate=False), 0)
    history = Machine(4, lambda work: 1.0).run_search(loop).history
    assert len(told) > 4 and not any(told)
    assert history.n_fits < 4 * len(history.rows)
