"""Rounded output, small budgets, integers among continuous variables, and tight linear limits."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from examples.benchmarks.minimizing import designs
from skmeta import minimize, scipy_method

ROUNDINGS = [designs.six_digits, designs.single_precision]
G10, G18 = designs.packaged("cec2006/g10"), designs.packaged("cec2006/g18")


def solve(design, max_evals, seed, rounding=None, **options):
    simulate, target = designs.rounded(design.simulate, rounding), 1.001 * design.f_min
    options |= {"integrality": design.integrality, "max_evals": max_evals, "random_state": seed}
    return minimize(simulate, design.bounds, target=target if target > 0 else None, **options)


def count_solved(*arguments, **options):
    design, max_evals, *rest = arguments
    return sum(solve(design, max_evals, seed, *rest, **options).success for seed in range(10))


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("design", [G10, designs.TRUSS], ids=["g10", "truss"])
def test_rounded_output(design, rounding):
    assert count_solved(design, 600, rounding) >= (9 if design is G10 else 7)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda values: np.round(values, 4),
        lambda values: designs.six_digits(values) * 0.37 / 0.37,
        lambda values: values * (1 + 1e-6 * np.sin(1e12 * np.asarray(values))),
    ],
    ids=["decimals", "converted units", "solver tolerance"],
)
def test_other_errors_in_the_constraints_alone(spoil):
    def simulate(x):
        exact = designs.SPEED_REDUCER.simulate(x)
        return exact | {"ineq": 1 - spoil(1 - exact["ineq"])}

    assert count_solved(designs.SPEED_REDUCER._replace(simulate=simulate), 500) >= 8


@pytest.mark.parametrize("repair", [True, False])
def test_a_rounded_equality(repair):
    circle = {"type": "eq", "fun": lambda x: designs.six_digits([x @ x])[0] - 1}
    options = {"constraints": circle, "repair": repair, "max_evals": 400, "random_state": 0}
    result = minimize(lambda x: designs.six_digits([5 + x.sum()])[0], [(-2, 3)] * 4, **options)
    assert result.success and result.fun < 3.001


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_the_unconstrained_descent_on_rounded_output(rounding):
    def valley(x):
        return rounding([1 + rosen(x - 0.7)])[0]

    runs = [minimize(valley, [(-5, 5)] * 8, max_evals=2500, random_state=k) for k in range(5)]
    assert np.median([run.fun for run in runs]) < 1.001


def test_a_converging_solve_is_finished_and_made_feasible():
    truss = [solve(designs.TRUSS, 300, seed) for seed in range(10)]
    assert max(run.fun for run in truss) < 1.01 * designs.TRUSS.f_min
    assert all(run.maxcv == 0 for run in truss)
    # About one run in seventy finds no feasible point of G18. Which ones depends on how the
    # processor rounds, so many seeds are needed.
    assert sum(solve(G18, 300, seed).maxcv > 0 for seed in range(60)) <= 3


def test_whole_teeth():
    assert count_solved(designs.SPEED_REDUCER, 200) >= 9


def test_switches_that_gate_amounts():
    design = designs.fixed_charge([1.6, 1.8, 2.7, 1.8], [40, 58, 26, 58], [46, 31, 53, 46], 88)
    assert design.f_min == pytest.approx(247.2) and count_solved(design, 1000) == 10
    assert all(solve(designs.random_fixed_charge(k), 2000, k).success for k in range(10))


def test_switches_that_multiply_amounts():
    prices, charges = np.array([[1.6, 1.8, 2.7, 1.8], [40, 58, 26, 58]])
    result = minimize(
        lambda x: (prices * x[:4] + charges) @ x[4:],
        [(0, 46), (0, 31), (0, 53), (0, 46)] + [(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda x: x[:4] @ x[4:] - 88},
        integrality=np.arange(8) > 3,
        max_evals=2000,
        target=247.21,
        random_state=0,
    )
    assert result.success


TOTAL = LinearConstraint(np.ones(4), ub=1, keep_feasible=True)
PAIR = LinearConstraint([0, 1, 1, 0], 1, 1)


@pytest.mark.parametrize(
    "constraints",
    [
        [PAIR, TOTAL],
        [{"type": "eq", "fun": lambda x: x[1] + x[2] - 1}, TOTAL],
        [PAIR, NonlinearConstraint(np.sum, -np.inf, 1, keep_feasible=True)],
        [LinearConstraint([0, 1, 1, 0], lb=1, keep_feasible=True), TOTAL],
        [PAIR, TOTAL, LinearConstraint([1, 0, 0, 1], ub=0, keep_feasible=True)],
    ],
    ids=["linear", "equality as a function", "limit as a function", "two limits", "at the bounds"],
)
def test_a_kept_limit_with_no_interior(constraints):
    def fun(x):
        assert x.sum() <= 1 + 3e-16 * (constraints[0] is not PAIR)  # sums round by their order
        return ((x - [0.5, 0.2, 0.6, 0.5]) ** 2).sum()

    result = minimize(fun, [(0, 1)] * 4, constraints=constraints, max_evals=500, random_state=0)
    assert result.success and result.fun == pytest.approx(0.52, abs=1e-4)


@pytest.mark.parametrize("kind", ["equalities", "inequalities"])
@pytest.mark.parametrize("inside", [0.5, 0.2])
def test_many_linear_constraints_are_met_from_the_first_points(kind, inside):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(100, 210))
    sums = matrix @ np.full(210, inside)
    limits = LinearConstraint(
        matrix, *((sums, sums) if kind == "equalities" else (-np.inf, sums + 0.1))
    )
    result = minimize(np.sum, [(0, 1)] * 210, constraints=limits, max_evals=20, random_state=0)
    assert result.success and result.feasible_since == 1


def test_scipys_callback_with_a_state_and_no_iterations():
    seen = []
    options = {"method": scipy_method, "options": {"maxiter": 3}}
    optimize.minimize(rosen, [0, 2], callback=lambda xk, state: seen.append(state.fun), **options)
    assert len(seen) == 3
    result = optimize.minimize(rosen, [0, 2], method=scipy_method, options={"maxiter": 0})
    assert result.x.tolist() == [0, 2] and result.nfev == 1
