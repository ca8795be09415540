"""A miniature recording and its replay. While recording, each look at the clock takes 1 ms."""

import time
from itertools import count

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_classification, make_friedman1

from examples.benchmarks.tuning import record
from examples.benchmarks.tuning.recording import report, store
from examples.benchmarks.tuning.recording.fitting import row_losses, subsample
from examples.benchmarks.tuning.recording.lookup import Recording, with_loss_times
from examples.benchmarks.tuning.recording.runs import replay
from examples.benchmarks.tuning.recording.simulation import Clock, ReplayedWorkers
from examples.benchmarks.tuning.task import LOG_LOSS, SQUARES, Data, Task, make_learner
from examples.benchmarks.tuning.tuners.baselines import floor_rows
from skmeta import Integer, Real

SPACE = {"n_estimators": Integer(2, 40), "learning_rate": Real(0.05, 0.5), "num_leaves": [4, 31]}
ENSEMBLE = {"ensemble": True}


def make_task(has_classes):
    X, y = make_friedman1(800, 5, random_state=0)
    if has_classes:
        X, y = make_classification(800, 6, n_informative=4, n_classes=3, random_state=0)
    return Task(
        name=f"miniature-{has_classes}",
        table="generated",
        load=lambda: Data(X[:500], y[:500], X[500:], y[500:]),
        estimator=make_learner("lightgbm", has_classes).set_params(n_estimators=10),
        learner="lightgbm",
        space=SPACE,
        scoring=LOG_LOSS if has_classes else SQUARES,
    )


def record_three_settings(task, folder):
    with pytest.MonkeyPatch.context() as patch:
        ticks = count()
        patch.setattr(time, "process_time", lambda: next(ticks) / 1000)
        for _ in range(3):  # each round takes up the files of the one before
            record.open_shelf(task, folder)
            record.record_next(task, folder)
    return Recording(task, [task], folder)


@pytest.fixture(scope="module", params=[False, True], ids=["regression", "classes"])
def recording(request, tmp_path_factory):
    return record_three_settings(make_task(request.param), tmp_path_factory.mktemp("recording"))


@pytest.fixture
def free_planning(monkeypatch):
    monkeypatch.setattr(time, "process_time", lambda: 0.0)


def test_a_recorded_fit_is_answered_as_a_real_one(recording):
    task, [pool] = recording.task, recording.pools.values()
    X, y, X_test, _ = task.data
    train, tested = recording.folds[3]
    assert len(pool.settings) == 3
    # Seven trees and 133 rows are among the recorded lengths and sizes.
    for setting in pool.settings:
        params = setting["params"] | {"n_estimators": 7}
        for rows in (train, subsample(task, train, 133, 3)):
            model = task.configured(params).fit(X[rows], y[rows])
            recorded = recording.look_up(params, 3, len(rows))
            for of_test_rows, unseen in enumerate([X[tested], X_test]):
                expected = task.predict(model, unseen)
                np.testing.assert_allclose(recorded.predictions(7, of_test_rows), expected, 5e-3)


def test_between_recorded_sizes_the_loss_lies_between_theirs(recording):
    def loss(n_rows):
        answers = recording.look_up({}, 0, n_rows).predictions(10)
        return row_losses(answers, recording.validation_targets[0]).mean()

    assert loss(400) < loss(300) < loss(200) < loss(133)


def test_scaled_errors_scale_the_loss():
    rng = np.random.default_rng(0)
    labels, votes = rng.integers(3, size=20), rng.dirichlet([1, 1, 1], 20)
    for answers in (votes, rng.normal(size=20)):
        scaled = with_loss_times(0.8, answers, labels)
        np.testing.assert_allclose(row_losses(scaled, labels), 0.8 * row_losses(answers, labels))
    np.testing.assert_allclose(with_loss_times(0.8, votes, labels).sum(axis=1), 1)


@pytest.mark.parametrize("tuner", ["skmeta", "No planner"])
def test_a_search_is_replayed_with_no_real_fit(recording, free_planning, monkeypatch, tuner):
    monkeypatch.setattr(type(recording.task.estimator), "fit", lambda *_: pytest.fail("a real fit"))
    found, floor = (replay(recording, each, 2, 1, 0, ENSEMBLE) for each in (tuner, "Floor"))
    assert found["loss"] < 0.9 * floor["loss"]
    assert 1.5 < found["taken"] < 2.2
    assert replay(recording, tuner, 2, 1, 0, ENSEMBLE) == found


def test_more_workers_make_more_fits(recording, free_planning, monkeypatch):
    def n_fits(workers):
        started = []
        monkeypatch.setattr(ReplayedWorkers, "start", lambda *a: started.append(start(*a)))
        replay(recording, "skmeta", 1, workers, 0, ENSEMBLE)
        return len(started)

    start = ReplayedWorkers.start
    assert n_fits(4) > 2 * n_fits(1)


def test_the_clock_counts_the_planners_work_and_not_the_replays(monkeypatch):
    worked = [100.0]
    monkeypatch.setattr(time, "process_time", lambda: sum(worked))
    clock = Clock()
    worked.append(2)
    with clock.stopped():
        worked.append(50)
        clock.advance(7)
        assert clock() == 9
    clock.advance(1)
    assert clock() == 3


def test_on_a_large_task_spare_rows_stand_in_for_every_fold(monkeypatch, tmp_path, free_planning):
    monkeypatch.setattr(store, "LARGE", 500)
    recording = record_three_settings(make_task(has_classes=True), tmp_path)
    np.testing.assert_array_equal(recording.y, recording.task.data.y)
    assert len(recording.test_target) == 150
    losses = [replay(recording, each, 2, 1, 0, ENSEMBLE)["loss"] for each in ("skmeta", "Floor")]
    assert losses[0] < losses[1]


def test_a_recording_of_other_data_is_refused(tmp_path):
    task = make_task(has_classes=False)
    record.open_shelf(task, tmp_path)
    task.data.y[0] += 1
    with pytest.raises(ValueError, match="have changed"):
        record.open_shelf(task, tmp_path)


def test_the_floor_takes_half_of_the_time():
    assert floor_rows(lambda n: (n / 1000) ** 2, 10**6, 18) == 3000
    assert floor_rows(lambda n: n / 1000, 500, 18) == 500


def test_one_collapse_is_capped_and_one_table_widens_its_error():
    cases = pd.DataFrame({"table": np.repeat(list("abcd"), 25)})
    mean, over_runs, over_tables = report.paired_lead(cases, 4.0 * (cases.table == "a"))
    assert (mean, over_tables) == (1, 1) and over_runs < 0.2
    assert report.paired_lead(cases, pd.Series([-900.0] + [0] * 99))[0] == -0.1
