"""`tol`, and the habits that users bring from SciPy."""

import numpy as np
import pytest
from helpers import bowl
from scipy import optimize

from skmeta import minimize, scipy_method
from skmeta.problems import get_problem

PLANE = [(-5, 5)] * 2


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.parametrize("name", ["sphere", "schwefel_1_2", "zakharov"])
def test_a_bowl_ends_early(name, dim):
    problem = get_problem(name, dim).shifted(dim)
    result = minimize(lambda x: 7 + problem(x), problem.bounds, tol=1e-8, random_state=0)
    assert result.nfev <= 2_000 and result.fun - 7 < 1e-8
    assert result.success and "tol" in result.message


def test_restarts_that_disagree_go_on():
    problem = get_problem("rastrigin", 3).shifted(0).rotated(0)
    result = minimize(problem, problem.bounds, tol=1e-8, vectorized=True, random_state=0)
    assert result.nfev > 2_000 and result.fun < 1e-8


def test_without_tol_the_budget_is_spent():
    assert minimize(bowl, PLANE, vectorized=True, random_state=0).nfev == 20_000


@pytest.mark.parametrize(
    "options",
    [
        {"method": "sfs-de"},
        {"constraints": {"type": "ineq", "fun": lambda x: 1 - x[0]}},
        {"integrality": [True, False]},
        {"bounds": None, "x0": [3, 4]},
    ],
)
def test_other_kinds_of_run_end_too(options):
    options = {"bounds": PLANE, "tol": 1e-6, "max_evals": 10**5, "random_state": 0} | options
    result = minimize(bowl, **options)
    least = 0.25 if options.keys() & {"constraints", "integrality"} else 0
    assert result.nfev < 20_000 and abs(result.fun - least) < 1e-6


def test_a_resume_stops_where_the_run_did(tmp_path):
    first, again = (minimize(bowl, PLANE, tol=1e-8, checkpoint=tmp_path / "j") for _ in range(2))
    assert (first.nfev, first.fun) == (again.nfev, again.fun)


@pytest.mark.parametrize("tol", [-1, np.nan, "small"])
def test_bad_tol(tol):
    with pytest.raises(ValueError, match="tol"):
        minimize(bowl, PLANE, tol=tol)


def test_scipys_tol_and_maxiter():
    def run(**arguments):
        return optimize.minimize(bowl, [0, 0], method=scipy_method, bounds=PLANE, **arguments)

    assert run(tol=1e-8, options={"seed": 0}).nfev <= 2_000
    assert run(options={"maxiter": 3}).message == "Reached maxiter."


def test_lmfit_gets_its_fit():
    lmfit, t = pytest.importorskip("lmfit"), np.linspace(0, 4, 30)
    fitter = lmfit.Minimizer(
        lambda p: p["size"] * np.exp(-p["rate"] * t) - 3 * np.exp(-0.7 * t),
        lmfit.create_params(size=1, rate={"value": 2, "min": 0, "max": 9}),
    )
    fit = fitter.scalar_minimize(method=scipy_method)
    assert not fit.aborted and fit.success
    assert [fit.params[name].value for name in ("size", "rate")] == pytest.approx([3, 0.7], 1e-4)


def test_a_list_of_args_is_unpacked_only_if_it_must_be():
    for fun in (lambda x, a, b: (x[0] - a - b) ** 2, lambda x, both: (x[0] - sum(both)) ** 2):
        result = minimize(fun, [(0, 9)], args=[1, 2], max_evals=200, random_state=0)
        assert result.x == pytest.approx([3])


def test_callbacks_in_scipys_forms():
    seen = []
    for callback in (
        lambda xk: seen.append(xk + 0) or True,
        lambda xk, convergence: seen.append(xk + 0 * convergence) or True,
        lambda x, convergence=0: seen.append(x + 0) or convergence > 0,
        lambda *, intermediate_result: seen.append(intermediate_result.x) or True,
        lambda x: seen.append(x.x) or True,
    ):
        result = minimize(bowl, PLANE, callback=callback, random_state=0)
        assert result.nit == 1 and np.array_equal(seen.pop(), result.x)
    with pytest.raises(ValueError, match="callback must take"):
        minimize(bowl, PLANE, callback=lambda: None)


@pytest.mark.parametrize("constraints", [(), {"type": "ineq", "fun": lambda x: x[0]}])
@pytest.mark.parametrize("output", [(1.0, 2.0), (1.0, np.zeros(2)), None, "1"])
def test_a_wrong_output_is_refused_at_the_first_call(output, constraints):
    calls = []
    with pytest.raises(ValueError, match="one real number"):
        minimize(lambda x: calls.append(x) or output, PLANE, constraints=constraints)
    assert len(calls) == 1
