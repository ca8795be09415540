"""The planner's parts, each alone."""

import numpy as np
import pytest
from simulation import make_rules

from skmeta import Integer
from skmeta.search.planning._costs import Costs
from skmeta.search.planning._deadline import Deadline
from skmeta.search.planning._history import Curve, History, Outcome
from skmeta.search.planning._ladder import Ladder
from skmeta.search.planning._lengths import Length, Lengths
from skmeta.search.planning._planner import make_planner
from skmeta.search.planning._racing import chances
from skmeta.search.planning._timetable import Timetable


def empty(rules):
    return History(rules.n_splits, rules.racing, None, rules.lengths.shorten)


def record(history, trial, fold, score, seconds=1.0, **more):
    history.record(history.start(trial, fold), Outcome(score, None, seconds, 0, None, **more))


def at(rules, a):
    return rules.space.at(np.full(rules.space.dim, a))


def test_the_earlier_row_wins_a_tie_whichever_ends_first():
    rules = make_rules(n_splits=2)
    history = empty(rules)
    first, second = (history.enter(at(rules, a)) for a in (0.1, 0.2))
    for trial, fold in [(first, 0), (second, 0), (second, 1), (first, 1)]:
        record(history, trial, fold, 0.5)
    assert history.best is first


def test_candidates_start_on_different_folds():
    rules = make_rules()
    fits = make_planner(empty(rules), rules, 0, None).plan(10)
    assert {fit.fold for fit in fits if len(fit.trial.started) == 1} == set(range(5))


def test_a_row_that_trails_has_less_chance_than_one_that_leads():
    scores = np.array(
        [[0.5, 0.6, 0.7], [0.49, 0.57, 0.7], [0.3, np.nan, np.nan], [0.6, np.nan, np.nan]]
    )
    *_, trailing, leading = chances(scores, 0)
    assert trailing < 0.05 < 0.95 < leading


def test_the_best_of_a_subsample_go_on_to_more_rows():
    rules = make_rules(screenings=[1 / 3])
    history = empty(rules)
    timetable = Timetable(history, rules, Deadline(100, 0, lambda: 0), 1)
    ladder = Ladder(history, rules, timetable)
    for a in (0.1, 0.9, 0.5, 0.7):
        record(history, history.enter(at(rules, a), 1 / 3), 0, a)
    ladder.climb()
    plan = make_planner(history, rules, 0, timetable).new_plan(9)
    ladder.promote(plan)
    assert [row.candidate.params["a"] for row in history.rows] == pytest.approx([0.9, 0.7])


def test_fewer_trees_do_not_spare_the_time_before_the_first():
    rules = make_rules({"n": Integer(5, 1_000)})
    lengths = Lengths(rules.space, rules.constraint, {0: Length("n")})
    rules = make_rules({"n": Integer(5, 1_000)}, lengths=lengths)
    history, longest = empty(rules), at(rules, 1)
    record(history, history.enter(longest), 0, 0.5, 2.1, startup=2.0, curve=Curve({10: 0.5}, {}))
    costs = Costs(history, rules)
    assert costs.in_full(longest) == pytest.approx(12)
    assert np.exp(costs.at_least(longest.point[None], 1.0)[0]) == pytest.approx(2.05)


def test_fits_are_stopped_before_the_promise_is_broken():
    deadline = Deadline(100, started=7)
    assert deadline.cut_off > 107 and not deadline.is_missed_by(deadline.cut_off - 7)
    assert deadline.before_weighing().cut_off < deadline.cut_off
