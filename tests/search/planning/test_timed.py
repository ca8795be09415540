import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation import Machine, make_rules, noisy_bowl

from skmeta import Real
from skmeta.search.planning._rules import screening_shares
from skmeta.search.planning._start import begin_stream
from skmeta.search.planning._timetable import Clock

SHARES = [1 / 9, 1 / 3]
PLANE = {"a": Real(0, 1), "b": Real(0, 1)}


def cost(fit):
    """One second for the untuned model, and a hundredfold from one end of `b` to the other."""
    return fit.entry.share * 100 ** (fit.entry.candidate.point[1] - 0.5)


def run(seconds, n_workers=1, seed=0, cost=cost, score=noisy_bowl, **changes):
    machine = Machine(n_workers, cost, score)
    stream = begin_stream(make_rules(**{"space": PLANE, "n_iter": math.inf} | changes), seed)
    stream.set_clock(Clock(seconds, lambda: seconds - machine.now, n_workers))
    machine.run(stream)
    return machine, stream


@settings(max_examples=12)
@given(
    st.integers(8, 40), st.sampled_from([1, 3]), st.integers(0, 99), st.booleans(), st.booleans()
)
def test_it_ends_on_time_with_a_complete_candidate(seconds, n_workers, seed, screen, racing):
    machine, stream = run(seconds, n_workers, seed, shares=SHARES * screen, racing=racing)
    assert machine.now <= 1.1 * seconds
    assert stream.ledger.best.complete
    assert stream.planner.why_done() == "max_time"


def test_screening_tries_more_candidates_and_finds_a_better_one():
    def tried_and_score(shares):
        ledgers = [run(20, seed=seed, shares=shares)[1].ledger for seed in range(3)]
        return np.mean([(len(each.entries), each.best.score) for each in ledgers], axis=0)

    screened, plain = tried_and_score(SHARES), tried_and_score([])
    assert screened[0] > 1.5 * plain[0]
    assert screened[1] > -0.01


def test_it_searches_again_where_the_best_settings_move_with_the_rows():
    def drifting(fit):
        return -((fit.entry.candidate.point[0] - 0.8 - 0.15 * math.log(fit.entry.share)) ** 2)

    best = run(60, shares=SHARES, score=drifting)[1].ledger.best
    assert best.candidate.params["a"] == pytest.approx(0.8, abs=0.05)


def test_a_failure_on_few_rows_condemns_nothing():
    def needs_rows(fit):
        a = fit.entry.candidate.params["a"]
        return math.nan if a > 0.6 and fit.entry.share < 1 else a

    assert run(60, shares=SHARES, score=needs_rows)[1].ledger.best.score > 0.9


def test_where_the_untuned_model_is_too_slow_a_cheaper_one_is_finished():
    machine, stream = run(4, shares=SHARES)
    assert machine.now <= 4.4
    assert stream.ledger.best.candidate.params["b"] < 0.5


def test_with_time_for_nothing_one_candidate_is_finished():
    assert sum(row.complete for row in run(0.01, shares=SHARES)[1].ledger.rows) == 1


@pytest.mark.parametrize("surrogate", [True, False])
def test_times_steer_only_once_the_count_is_out_of_reach(surrogate):
    options = {"n_iter": 20, "shares": SHARES, "surrogate": surrogate}
    untimed = Machine(1, cost).run(begin_stream(make_rules(PLANE, **options), 0))
    _, ample = run(10_000, 4, **options)
    assert [fit.key for fit in ample.ledger.recorded] == [fit.key for fit in untimed.recorded]
    assert ample.planner.why_done() == "n_iter"
    machine, short = run(15, **options)
    assert (short.by_clock, short.planner.why_done()) == (True, "max_time")
    assert machine.now <= 16.5


def test_the_clock_fills_32_workers():
    rng = np.random.default_rng(0)
    machine, _ = run(8, 32, cost=lambda fit: rng.choice([0.5, 0.6]))
    assert machine.busy > 0.8


def test_it_follows_a_cluster_that_grows():
    def growing(fit):
        machine.n_workers = 2 if machine.now < 4 else 12
        return 1.0

    machine = Machine(2, growing)
    stream = begin_stream(replace(make_rules(PLANE), n_iter=math.inf), 0)
    stream.set_clock(Clock(15, lambda: 15 - machine.now, 2))
    machine.run(stream)
    assert machine.worked > 100


@pytest.mark.parametrize("shares", [[], SHARES])
def test_a_small_space_is_exhausted_before_the_time_is(shares):
    machine, stream = run(1e4, space={"a": [1, 2, 3], "b": [1, 2]}, shares=shares)
    assert (stream.planner.why_done(), len(stream.ledger.rows)) == ("exhausted", 6)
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
    shares = screening_shares(n_rows, forced)
    assert (round(shares[0] * n_rows) if shares else None) == smallest
