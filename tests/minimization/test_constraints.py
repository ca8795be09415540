import numpy as np
import pytest
from helpers import bowl
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint
from threadpoolctl import threadpool_info, threadpool_limits

from skmeta import minimize
from skmeta.minimization._batch import costs


def run(constraints, fun=bowl, **options):
    return minimize(
        fun,
        [(-3, 3)] * 2,
        constraints=constraints,
        **{"max_evals": 1000, "random_state": 0} | options,
    )


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([[1, 1]], ub=1),
        NonlinearConstraint(np.sum, -np.inf, 1),
        {"type": "ineq", "fun": lambda x, top: top - x.sum(), "args": (1,)},
        {"type": "eq", "fun": lambda x: x.sum() - 1},
    ],
)
def test_each_kind_has_scipys_sign(constraint):
    result = run(constraint)
    assert result.success
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-4)


def test_every_method_meets_inequalities_and_equalities(method):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    result = run([circle, LinearConstraint([[1, 0]], ub=0.6)], method=method)
    assert result.success
    assert result.x[0] <= 0.6
    assert result.maxcv <= 1e-6
    assert result.x == pytest.approx([0.6, 0.8], abs=0.03)


def test_with_no_feasible_point_the_least_infeasible_is_returned(method):
    seen = []
    result = run(
        LinearConstraint([[1, 0]], lb=4), lambda x: seen.append(x[0]) or x[0], method=method
    )
    assert not result.success
    assert result.maxcv == pytest.approx(4 - max(seen))


def test_an_undefined_constraint_is_not_met():
    result = run({"type": "ineq", "fun": lambda x: np.nan if x[0] > 0 else 1.0})
    assert result.x == pytest.approx([0, 1.5], abs=0.05)
    assert result.x[0] <= 0


@pytest.mark.parametrize("fun", [lambda x: x[0] + x[1], lambda x: x[:, 0] + x[:, 1]])
def test_beside_a_vectorized_objective_a_constraint_may_take_points_or_rows(fun):
    assert run(NonlinearConstraint(fun, -9, 1), vectorized=True).fun == pytest.approx(2)


def test_blas_threads_stay_the_users_and_do_not_change_the_result():
    def fun(x):
        if len(seen) < 40:
            seen.append(threadpool_info())
        return bowl(x) + x[0] ** 4

    histories = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            before, seen = threadpool_info(), []
            histories.append(run(NonlinearConstraint(lambda x: x @ x, 0, 1), fun).history)
            assert [*seen, threadpool_info()] == [before] * 41
    np.testing.assert_array_equal(*histories)


def test_an_infeasible_point_does_not_reach_the_target():
    assert run(LinearConstraint([[1, 1]], ub=1), target=1).nfev == 1000


@given(st.floats(-1e100, 1e100), st.floats(-1e100, 1e100), st.floats(1e-30, 1e30))
def test_feasible_beats_infeasible_and_less_violation_beats_more(value, other, violation):
    cost = costs(np.array([value, other, value]), np.array([0, violation, 2 * violation]))
    assert value == cost[0] < cost[1] < cost[2]
