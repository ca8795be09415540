import numpy as np
import pytest
from helpers import bowl
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta import compare, minimize
from skmeta._solving import solve
from skmeta.minimization._nearest import nearest
from skmeta.problems import Problem, get_problem

SQUARE = [(-1, 1)] * 2


def closest(constraints, bounds=SQUARE, **options):
    options |= {"constraints": constraints, "max_evals": 2_000, "random_state": 0}
    return minimize(lambda x: (x**2).sum(axis=-1), bounds, **options)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[0] >= 0.5},
        {"type": "ineq", "fun": lambda x: bool(x[0] >= 0.5)},
        {"type": "ineq", "fun": lambda x: x >= [0.5, -1]},
        {"type": "ineq", "fun": lambda x: [x[1] + 1, x[0] >= 0.5]},
        NonlinearConstraint(lambda x: x[0] >= 0.5, 0, np.inf),
        NonlinearConstraint(lambda x: x[0] < 0.5, -np.inf, 0),
    ],
)
def test_a_yes_or_no_is_feasible_or_not(constraint):
    result = closest(constraint)
    assert result.success and result.x[0] >= 0.5 and result.fun < 0.251


@pytest.mark.parametrize(
    "constraint",
    [{"type": "eq", "fun": lambda x: x[0] == x[1]}, NonlinearConstraint(lambda x: x[0] > 0, 0, 1)],
)
def test_a_yes_or_no_that_could_mean_either_is_refused(constraint):
    with pytest.raises(ValueError, match="True or False"):
        closest(constraint)


@pytest.mark.parametrize(
    "fun",
    [
        lambda X: [row.sum() - 1.5 for row in X],
        lambda X: np.array([[np.sum(row) - 1.5, 1] for row in X]),
        lambda X: [row @ np.ones(3) - 1.5 for row in X],
        lambda X: X.sum(axis=1) - 1.5,
        lambda X: X - 0.5,
        lambda x: [each - 0.5 for each in x],
        lambda x: [x.sum() - 1.5, x[1], x[2]],
    ],
)
def test_a_vectorized_run_finds_out_what_a_constraint_takes(fun):
    result = closest({"type": "ineq", "fun": fun}, [(-2, 2)] * 3, vectorized=True)
    assert result.x == pytest.approx([0.5] * 3, abs=1e-5)


def test_a_constraint_that_reads_both_ways_is_refused():
    with pytest.raises(ValueError, match="both with different results"):
        closest({"type": "ineq", "fun": lambda X: [r - r.mean() for r in X]}, vectorized=True)


@pytest.mark.parametrize(
    ("name", "budget", "reached"), [("g01", 30_000, -14.9999), ("g02", 60_000, -0.78)]
)
def test_problems_with_many_local_minima(name, budget, reached):
    problem = get_problem(f"cec2006/{name}")
    assert solve(problem, max_evals=budget, target=reached, random_state=0).success


@pytest.mark.parametrize(("dim", "least"), [(201, -np.inf), (201, 10), (1_000, 10)])
def test_a_linear_constraint_on_many_variables(dim, least):
    centre = np.linspace(0, 1, dim)
    cut = optimize.brentq(lambda cut: np.maximum(centre - cut, 0).sum() - 10, 0, 1)
    result = minimize(
        lambda X: ((X - centre) ** 2).sum(axis=1),
        [(0, 1)] * dim,
        constraints=LinearConstraint(np.ones(dim), least, 10),
        target=(np.minimum(centre, cut) ** 2).sum() + 1e-6,
        max_evals=10_000,
        vectorized=True,
        random_state=0,
    )
    assert result.success and least - 1e-6 <= result.x.sum() <= 10 + 1e-6


def test_a_curved_constraint_on_many_variables():
    ball = NonlinearConstraint(lambda X: (X**2).sum(axis=1), 0, 250)
    options = {"max_evals": 20_000, "vectorized": True, "random_state": 0}
    result = minimize(bowl, [(-3, 3)] * 250, constraints=ball, target=62.502, **options)
    assert result.success


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_the_projection_is_the_nearest_point_whatever_its_batch(seed, n_inequalities):
    rng = np.random.default_rng(seed)
    targets, normals = 2 * rng.normal(size=(2, 8)), rng.normal(size=(2, 3, 8))
    floors = normals @ rng.uniform(-0.8, 0.8, 8)
    found, _ = nearest(targets, normals, floors, n_inequalities, -1, 1)
    alone, _ = nearest(targets[:1], normals[:1], floors[:1], n_inequalities, -1, 1)
    plain = optimize.minimize(
        lambda x: (x - targets[0]) @ (x - targets[0]),
        np.zeros(8),
        bounds=[(-1, 1)] * 8,
        constraints=[
            LinearConstraint(row, floor, np.inf if k < n_inequalities else floor)
            for k, (row, floor) in enumerate(zip(normals[0], floors[0], strict=True))
        ],
        tol=1e-12,
    )
    np.testing.assert_array_equal(found[:1], alone)
    np.testing.assert_allclose(found[0], plain.x, atol=1e-4)


def test_tiny_breaches_do_not_count_as_feasible():
    limit = NonlinearConstraint(lambda x: 1e-9 * (x[0] - 0.9), 0, np.inf)
    problem = Problem("edge", lambda X: X[:, 0], SQUARE, constraints=(limit,), threshold=2)
    result = solve(problem, method="sca", x0=[0, 0], max_evals=300, random_state=1)
    first = result.history[result.history["fun"] >= 0.9][0]
    assert 1 < result.feasible_since == first["nfev"]
    assert compare(["sca"], [problem], max_evals=300, random_state=0)["evals_to_target"][0] > 1
    pytest.importorskip("matplotlib")
    from skmeta.plot import plot_convergence

    assert min(plot_convergence(result).lines[0].get_ydata()) >= 0.9


def test_an_infeasible_point_does_not_reach_the_target():
    result = closest({"type": "ineq", "fun": lambda x: x.sum() - 1.99}, target=2)
    assert result.success and result.x.sum() >= 1.99
