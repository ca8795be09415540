"""The real loop on a simulated clock. A whole fold has 80,000 training rows."""

import contextlib
import logging
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation import Killed, Machine, make_config, noisy_bowl

from skmeta import Real
from skmeta.search.planning._history import Size
from skmeta.search.planning._planner_settings import PlannerSettings
from skmeta.search.running._resuming import Stored, begin_loop

PLANE = {"a": Real(0, 1), "b": Real(0, 1)}


def cost(work):
    """One second for the untuned model, and tenfold from one end of `b` to the other."""
    return work.fraction * 10 ** (work.point[1] - 0.5)


def timed_config(**changes):
    return make_config(**{"space": PLANE, "n_iter": math.inf} | changes)


def run(seconds, n_workers=1, seed=0, cost=cost, score=noisy_bowl, can_cancel=True, **changes):
    machine = Machine(n_workers, cost, score, can_cancel)
    return machine, machine.run_search(begin_loop(timed_config(**changes), seed), seconds)


@settings(max_examples=25)
@given(
    st.floats(0.2, 2.5),
    st.sampled_from([1, 3, 8]),
    st.integers(0, 99),
    st.sampled_from([1, 2]),
    st.sampled_from([{"least_folds": 1}, {}, {"racing": False}, {"surrogate": False}]),
)
def test_it_ends_on_time_with_the_folds_that_a_winner_needs(log, n_workers, seed, power, changes):
    def by_power(work):
        return 20 * cost(work) * work.fraction ** (power - 1)

    machine, loop = run(10**log, n_workers, seed, by_power, **changes)
    assert machine.now <= 1.1 * 10**log
    assert len(loop.best.outcomes) >= loop.config.least_folds
    assert machine.reason == "max_time"


@pytest.mark.parametrize("power", [1, 2])
def test_with_time_for_no_whole_fit_several_are_compared_and_the_best_gets_more_rows(power):
    def steady(work):
        return work.fraction**power

    def bowl(work):
        return -((work.point - 0.3) ** 2).sum()

    _, loop = run(0.5, cost=steady, score=bowl, least_folds=1)
    *compared, last = loop.history.rows
    assert len(compared) >= 4 and len({row.size for row in compared}) == 1
    assert last is loop.best
    assert last.candidate.key == max(compared, key=lambda row: row.mean_score).candidate.key
    # The untuned model in half of the time would have had no more rows.
    assert last.outcomes[0].seconds > 0.5 / 2


def test_the_first_rung_finds_a_better_candidate_than_the_final_one_alone():
    def mean_score(has_first_rung):
        settings = PlannerSettings(has_first_rung=has_first_rung)
        loops = [run(2, seed=seed, least_folds=1, settings=settings)[1] for seed in range(4)]
        return np.mean([loop.best.mean_score for loop in loops])

    assert mean_score(True) > mean_score(False)


def test_where_rows_turn_out_to_cost_nothing_the_winner_has_them_all():
    _, loop = run(12, cost=lambda work: 1.0, least_folds=1)
    assert loop.best.size.is_whole


def test_each_learner_is_tried_before_any_is_tried_twice():
    space = [{"kind": [kind], "a": Real(0, 1)} for kind in "xyz"]

    def by_kind(work):
        return work.fraction * {"x": 1, "y": 4, "z": 0.3}[work.params["kind"]]

    _, loop = run(3, cost=by_kind, score=lambda work: work.params["a"], space=space, least_folds=1)
    assert [row.candidate.branch for row in loop.history.rows[:3]] == [0, 1, 2]


def test_a_failure_on_few_rows_condemns_nothing():
    def needs_rows(work):
        return math.nan if work.fraction < 0.15 else 1.0

    assert run(1, score=needs_rows, least_folds=1)[1].best.mean_score == 1


def test_a_fit_of_the_pilot_is_the_result_if_the_time_holds_no_other():
    machine, loop = run(1, cost=lambda work: 0.95, least_folds=1)
    assert (machine.now, len(machine.ended)) == (0.95, 1)
    assert loop.history.rows == [loop.best] and loop.best.size.train < 400


def test_on_whole_folds_the_time_needed_is_told_before_the_first_whole_fit(recwarn):
    def steady(work):
        warned_before.append((work.fraction, len(recwarn)))
        return 10 * work.fraction**2

    warned_before = []
    _, loop = run(5, cost=steady, may_subsample=False)
    assert [str(each.message)[:24] for each in recwarn] == ["The search needs about 5"]
    assert {count for fraction, count in warned_before if fraction == 1} == {1}
    assert loop.best.complete and loop.best.size.is_whole


@pytest.mark.parametrize("can_cancel", [True, False])
def test_a_fit_that_hangs_is_cancelled_where_the_workers_allow_it(can_cancel, caplog):
    def hanging(work):
        calls.append(work)
        return 100 if len(calls) == 25 else 0.5 * work.fraction

    calls = []
    with caplog.at_level(logging.INFO, "skmeta"):
        machine, loop = run(20, 3, cost=hanging, can_cancel=can_cancel)
    if can_cancel:
        assert machine.now <= 22
    else:
        assert not machine.unfinished
    assert ("cancelled trial" in caplog.text) == can_cancel
    assert (machine.reason, loop.history.running) == ("max_time", {})
    assert loop.best.complete
    assert all(row.outcomes for row in loop.history.rows)


def test_the_log_says_where_the_time_went(caplog):
    run(10)
    assert not caplog.records
    with caplog.at_level(logging.INFO, "skmeta"):
        history = run(15)[1].history
    assert caplog.text.count(" ended on fold ") == len(history.recorded)
    for words in (
        "the pilot",
        "comparing on",
        "from the design",
        "continued",
        "unfinished",
        "max_time",
    ):
        assert words in caplog.text


def test_a_count_that_is_reached_in_time_is_the_reason_even_by_the_clock():
    def slow_at_first(work):
        calls.append(work.fraction)
        return 8 if calls.count(1) == 1 == work.fraction else 0.01 * work.fraction

    calls = []
    machine, loop = run(100, cost=slow_at_first, n_iter=12)
    assert (loop.by_clock, machine.reason, len(loop.history.rows)) == (True, "n_iter", 12)


@pytest.mark.parametrize("limit", [{"n_iter": 1}, {"n_iter": 4}, {"max_fits": 12}])
def test_the_counts_hold_over_both_rungs(limit):
    _, loop = run(1, **limit)
    assert len(loop.history.candidates) <= loop.config.n_iter
    assert loop.history.n_fits <= loop.config.max_fits
    assert loop.best.complete and loop.best.size > loop.history.rows[0].size


@pytest.mark.parametrize("surrogate", [True, False])
def test_times_steer_only_once_the_count_is_out_of_reach(surrogate):
    def course(loop):
        return [fit.key for fit in loop.history.recorded if fit.trial.row is not None]

    options = {"n_iter": 20, "surrogate": surrogate}
    untimed = Machine(1, cost).run_search(begin_loop(make_config(PLANE, **options), 0))
    _, ample = run(10_000, 4, **options)
    assert course(ample) == course(untimed)
    assert ample.stop_reason == "n_iter"
    machine, short = run(10, **options)
    assert (short.by_clock, short.stop_reason) == (True, "max_time")
    assert machine.now <= 11


@settings(max_examples=15)
@given(st.integers(1, 25), st.sampled_from([0.3, 2, 30]), st.sampled_from([1, 5]))
def test_a_timed_run_resumes_anywhere_on_time_and_repeats_no_fit(n_saved, seconds, least_folds):
    config, before, after = (
        timed_config(least_folds=least_folds),
        Machine(1, cost),
        Machine(1, cost),
    )
    with contextlib.suppress(Killed):
        before.run_search(begin_loop(config, 0), 2, most_fits=n_saved)
    stored = [
        Stored(0, fit.trial.row, fit.trial.candidate, fit.trial.size, fit.fold, outcome)
        for fit, outcome in before.ended
    ]
    loop = after.run_search(begin_loop(config, 0, stored), seconds)
    assert after.now <= 1.1 * seconds and loop.best is not None
    assert not {each.key for each in stored} & {fit.key for fit, _ in after.ended}


@pytest.mark.parametrize("seed", range(3))
def test_among_many_trials_no_lucky_fold_wins(seed):
    _, loop = run(10, 16, seed, least_folds=1)
    assert loop.best.complete


def test_the_clock_fills_32_workers():
    rng = np.random.default_rng(0)
    machine, _ = run(8, 32, cost=lambda work: work.fraction * rng.choice([0.5, 0.6]))
    assert machine.busy > 0.8


def test_it_follows_a_cluster_that_grows():
    def growing(work):
        machine._count = 2 if machine.now < 4 else 12
        return 0.5 * work.fraction

    machine = Machine(2, growing)
    machine.run_search(begin_loop(timed_config(), 0), 15)
    assert machine.worked > 100


def test_a_small_space_is_exhausted_before_the_time_is():
    machine, loop = run(1e4, space={"a": [1, 2, 3], "b": [1, 2]})
    assert (machine.reason, len(loop.history.rows)) == ("exhausted", 6)
    assert machine.now < 100


def test_the_callbacks_index_is_the_final_row_though_earlier_fits_are_cancelled():
    def some_hang(work):
        return 999 if 0.6 < work.point[0] < 0.8 else 0.3 * work.fraction

    calls, machine = [], Machine(4, some_hang)
    history = machine.run_search(begin_loop(timed_config(), 0), 20, callback=calls.append).history
    assert len(calls) == len(history.rows) < sum(trial.size.is_whole for trial in history.trials)
    assert all(history.rows[call.index].candidate.params == call.params for call in calls)


def test_with_no_pilot_several_workers_still_try_every_learner():
    space = [{"kind": [kind], "a": Real(0, 1)} for kind in "xyz"]
    options = {"space": space, "fold_rows": Size(200, 50)}
    _, loop = run(20, 2, cost=lambda work: 0.5, score=lambda work: work.params["a"], **options)
    firsts = [row.candidate.key for row in loop.history.rows[:3]]
    assert firsts == [each.key for each in loop.config.defaults]
