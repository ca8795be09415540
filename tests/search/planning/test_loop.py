import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulation import Killed, Machine, make_config

from skmeta.search.running._resuming import Stored, begin_loop, replay

CONFIGS = st.builds(
    make_config,
    n_splits=st.sampled_from([2, 5, 7]),
    n_iter=st.integers(1, 24),
    max_fits=st.just(math.inf) | st.integers(7, 60),
    patience=st.just(math.inf) | st.integers(2, 9),
    surrogate=st.booleans(),
    racing=st.booleans(),
    batch_size=st.none() | st.integers(1, 8),
)


def erratic(n_workers, seed):
    rng = np.random.default_rng(seed)
    return Machine(n_workers, lambda fit: 0.1 * 30 ** rng.random())


def course(loop):
    return [(fit.trial.row, fit.key) for fit in loop.history.recorded], loop.best and loop.best.row


@given(CONFIGS, st.integers(2, 64), st.integers(0, 99))
def test_the_order_of_outcomes_changes_nothing(config, n_workers, seed):
    alone = erratic(1, seed).run_search(begin_loop(config, seed))
    together = erratic(n_workers, seed).run_search(begin_loop(config, seed))
    assert course(together) == course(alone)
    alone = alone.history
    assert len(alone.rows) <= config.n_iter
    assert len({fit.key for fit in alone.recorded}) == alone.n_fits <= config.max_fits
    assert any(row.complete for row in alone.rows)


@given(CONFIGS, st.integers(1, 16), st.integers(0, 40), st.integers(0, 99))
def test_a_run_cut_off_anywhere_ends_as_an_unbroken_one(config, n_workers, n_saved, seed):
    before, after = erratic(n_workers, seed), erratic(3, seed)
    with contextlib.suppress(Killed):
        before.run_search(begin_loop(config, seed), most_fits=n_saved)
    stored = [
        Stored(0, fit.trial.row, fit.trial.candidate, fit.trial.size, fit.fold, outcome)
        for fit, outcome in before.ended
    ]
    loop = begin_loop(config, seed)
    assert replay(loop, stored)
    unbroken = erratic(1, seed).run_search(begin_loop(config, seed))
    assert course(after.run_search(loop)) == course(unbroken)
    assert len(before.ended) + len(after.ended) == unbroken.history.n_fits


# Without the surrogate, the workers wait at the end of each generation.
@pytest.mark.parametrize(
    ("changes", "least"), [({}, 0.75), ({"racing": False}, 0.75), ({"surrogate": False}, 0.65)]
)
def test_eight_workers_are_kept_busy(changes, least):
    machine = Machine(8, lambda fit: 1.0)
    machine.run_search(begin_loop(make_config(**changes), 0))
    assert machine.busy > least


@pytest.mark.parametrize("surrogate", [True, False])
def test_batch_size_limits_the_candidates_in_progress(surrogate):
    machine = erratic(64, 0)
    machine.run_search(begin_loop(make_config(batch_size=3, n_iter=20, surrogate=surrogate), 0))
    assert machine.most_running == 3


def test_running_candidates_push_new_ones_away():
    history = erratic(1, 0).run_search(begin_loop(make_config(n_iter=40), 0)).history
    points = np.array([row.candidate.point for row in history.rows[13:]])
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(len(points))
    assert np.median(gaps.min(axis=1)) > 0.02


@pytest.mark.parametrize(("changes", "n_warnings"), [({}, 1), ({"batch_size": 16}, 0)])
def test_idle_workers_bring_a_warning_that_names_batch_size(changes, n_warnings, recwarn):
    Machine(16, lambda work: 1.0).run_search(begin_loop(make_config(**changes), 0))
    assert ["batch_size=16" in str(each.message) for each in recwarn] == [True] * n_warnings
