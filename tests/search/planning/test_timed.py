import logging
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation import Machine, make_rules, noisy_bowl

from skmeta import Real
from skmeta.search.planning._rules import screening_fractions
from skmeta.search.planning._start import begin_stream

FRACTIONS = [1 / 9, 1 / 3]
PROBES = [1 / 81, 1 / 27, *FRACTIONS]
PLANE = {"a": Real(0, 1), "b": Real(0, 1)}


def cost(work):
    """One second for the untuned model, and a hundredfold from one end of `b` to the other."""
    return work.fraction * 100 ** (work.point[1] - 0.5)


def run(seconds, n_workers=1, seed=0, cost=cost, score=noisy_bowl, can_cancel=True, **changes):
    machine = Machine(n_workers, cost, score, can_cancel)
    stream = begin_stream(
        make_rules(**{"space": PLANE, "n_iter": math.inf, "probes": PROBES} | changes), seed
    )
    machine.run_search(stream, seconds)
    return machine, stream


@settings(max_examples=8)
@given(
    st.integers(2, 24), st.sampled_from([1, 3]), st.integers(0, 99), st.booleans(), st.booleans()
)
def test_it_ends_on_time_with_a_complete_candidate(seconds, n_workers, seed, screen, racing):
    machine, stream = run(seconds, n_workers, seed, screenings=FRACTIONS * screen, racing=racing)
    assert machine.now <= 1.1 * seconds
    assert stream.history.best.complete
    assert machine.reason == "max_time"


def test_screening_tries_more_candidates_and_finds_a_better_one():
    def tried_and_score(fractions):
        historys = [run(20, seed=seed, screenings=fractions)[1].history for seed in range(3)]
        return np.mean([(len(each.trials), each.best.score) for each in historys], axis=0)

    screened, plain = tried_and_score(FRACTIONS), tried_and_score([])
    assert screened[0] > 1.5 * plain[0]
    assert screened[1] > -0.01


def test_it_searches_again_where_the_best_settings_move_with_the_rows():
    def drifting(work):
        return -((work.point[0] - 0.8 - 0.15 * math.log(work.fraction)) ** 2)

    best = run(60, screenings=FRACTIONS, score=drifting)[1].history.best
    assert best.candidate.params["a"] == pytest.approx(0.8, abs=0.05)


def test_a_failure_on_few_rows_condemns_nothing():
    def needs_rows(work):
        a = work.point[0]
        return math.nan if a > 0.6 and work.fraction < 1 else a

    assert run(60, screenings=FRACTIONS, score=needs_rows)[1].history.best.score > 0.9


def test_where_the_untuned_model_is_too_slow_a_cheaper_one_is_finished():
    machine, stream = run(4, screenings=FRACTIONS)
    assert machine.now <= 4.4
    assert stream.history.best.candidate.params["b"] < 0.5


def test_with_time_for_nothing_one_candidate_is_finished():
    with pytest.warns(UserWarning, match=r"needs about \d.* to finish one candidate") as caught:
        history = run(0.01, screenings=FRACTIONS)[1].history
    assert (sum(row.complete for row in history.rows), len(caught)) == (1, 1)


def test_the_time_needed_is_told_before_the_first_whole_fit(recwarn):
    def steady(work):
        warned_before.append((work.fraction, len(recwarn)))
        return 10 * work.fraction**2

    warned_before = []
    run(5, cost=steady)
    assert "needs about 5" in str(recwarn[0].message)
    assert {count for fraction, count in warned_before if fraction == 1} == {1}


@pytest.mark.parametrize("can_cancel", [True, False])
def test_a_fit_that_hangs_is_cancelled_where_the_workers_allow_it(can_cancel, caplog):
    def hanging(work):
        calls.append(work)
        return 100 if len(calls) == 25 else 0.5 * work.fraction

    calls = []
    with caplog.at_level(logging.INFO, "skmeta"):
        machine, stream = run(20, 3, cost=hanging, can_cancel=can_cancel)
    assert (machine.now <= 22) == can_cancel
    assert ("cancelled trial" in caplog.text) == can_cancel
    assert (machine.reason, stream.history.running) == ("max_time", {})
    assert stream.history.best.complete


def test_the_log_says_where_the_time_went(caplog):
    run(10)
    assert not caplog.records
    with caplog.at_level(logging.INFO, "skmeta"):
        history = run(15, screenings=FRACTIONS)[1].history
    assert caplog.text.count(" ended on fold ") == len(history.recorded)
    for words in ("probed", "began trial", "from the design", "promoted", "dropped", "max_time"):
        assert words in caplog.text


def test_a_count_that_is_reached_early_is_the_reason_even_by_the_clock():
    def slow_at_first(work):
        calls.append(work)
        return 8 if len(calls) == 1 else 0.01

    calls = []
    machine, stream = run(100, cost=slow_at_first, n_iter=12, probes=[])
    assert (stream.by_clock, machine.reason) == (True, "n_iter")


@pytest.mark.parametrize("surrogate", [True, False])
def test_times_steer_only_once_the_count_is_out_of_reach(surrogate):
    options = {"n_iter": 20, "screenings": FRACTIONS, "surrogate": surrogate}
    untimed = Machine(1, cost).run_search(begin_stream(make_rules(PLANE, **options), 0))
    _, ample = run(10_000, 4, **options)
    assert [fit.key for fit in ample.history.recorded] == [fit.key for fit in untimed.recorded]
    assert ample.stop_reason == "n_iter"
    machine, short = run(15, **options)
    assert (short.by_clock, short.stop_reason) == (True, "max_time")
    assert machine.now <= 16.5


def test_the_clock_fills_32_workers():
    rng = np.random.default_rng(0)
    machine, _ = run(8, 32, cost=lambda work: rng.choice([0.5, 0.6]))
    assert machine.busy > 0.8


def test_it_follows_a_cluster_that_grows():
    def growing(work):
        machine._count = 2 if machine.now < 4 else 12
        return 1.0

    machine = Machine(2, growing)
    stream = begin_stream(replace(make_rules(PLANE), n_iter=math.inf), 0)
    machine.run_search(stream, 15)
    assert machine.worked > 100


@pytest.mark.parametrize("fractions", [[], FRACTIONS])
def test_a_small_space_is_exhausted_before_the_time_is(fractions):
    machine, stream = run(1e4, space={"a": [1, 2, 3], "b": [1, 2]}, screenings=fractions)
    assert (machine.reason, len(stream.history.rows)) == ("exhausted", 6)
    assert machine.now < 100


@pytest.mark.parametrize(
    ("n_rows", "forced", "smallest"),
    [
        (1_999, False, None),
        (2_000, False, 667),
        (4_000, False, 444),
        (800_000, False, 3292),
        (300, True, 33),
    ],
)
def test_the_fewest_rows_that_are_screened(n_rows, forced, smallest):
    fractions = screening_fractions(n_rows, forced)
    assert (round(fractions[0] * n_rows) if fractions else None) == smallest


@pytest.mark.parametrize("seed", range(2))
def test_a_leader_whose_last_fold_is_due_at_the_deadline_is_still_finished(seed):
    def slower_than_foreseen(work):
        return 1 if work.point[0] == 0.5 else 5.1 if work.fold else 3

    def bowl(work):
        return -((work.point - 0.2) ** 2).sum()

    machine, stream = run(100, 1, seed, slower_than_foreseen, bowl, probes=[])
    assert stream.history.best.score > -0.01
    assert 105 < machine.now <= 110


def test_a_count_that_is_reached_in_time_is_the_reason_even_by_the_clock():
    machine, stream = run(80, seed=1, n_iter=40)
    assert stream.by_clock and 40 < machine.now < 80
    assert (len(stream.history.rows), machine.reason) == (40, "n_iter")


def test_the_callbacks_index_is_the_final_row_though_earlier_fits_are_cancelled():
    def some_hang(work):
        return 999 if work.fraction == 1 and 0.6 < work.point[0] < 0.8 else 0.3

    calls, machine = [], Machine(4, some_hang)
    stream = begin_stream(make_rules(space=PLANE, n_iter=math.inf, probes=PROBES), 0)
    history = machine.run_search(stream, 20, callback=calls.append)
    assert len(calls) == len(history.rows) < len(history.trials)
    assert all(history.rows[call.index].candidate.params == call.params for call in calls)
