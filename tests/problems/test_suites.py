import pickle

import numpy as np
import pytest
from scipy.optimize import minimize as local_minimize

from skmeta import minimize
from skmeta.problems import get_problem, get_suite

SIZES = {
    "yao23": 23,
    "cec2010": 20,
    "cec2014": 30,
    "fssa30": 30,
    "antbm54": 64,
    "sca19": 19,
    "engineering": 3,
}


def feasible(problem, points):
    return np.all(
        [(c.fun(points) <= 0).all(axis=1) for c in problem.constraints] + [np.ones(len(points))],
        axis=0,
    )


def assert_true_minimum(problem):
    rng, (low, high) = np.random.default_rng(0), problem.bounds.T
    slack = 1e-8 * (1 + abs(problem.f_min))
    assert ((low <= problem.x_min) & (problem.x_min <= high)).all(), problem
    assert problem(problem.x_min) == pytest.approx(problem.f_min, abs=slack), problem
    steps = (
        (high - low) * np.logspace(-7, -1, 100)[:, None] * rng.standard_normal((100, problem.dim))
    )
    points = np.vstack(
        [rng.uniform(low, high, (100, problem.dim)), np.clip(problem.x_min + steps, low, high)]
    )
    if problem.integrality is not None:
        points = np.where(problem.integrality, np.rint(points), points)
    assert problem(points)[feasible(problem, points)].min() >= problem.f_min - slack, problem
    assert problem(points[:3]) == pytest.approx([problem(point) for point in points[:3]]), problem
    return slack


@pytest.mark.parametrize("suite", SIZES)
def test_minima_are_attained_and_not_beaten(suite):
    if suite == "cec2014":
        pytest.importorskip("minionpy")
    problems = get_suite(suite)
    assert len(problems) == SIZES[suite]
    for problem in problems:
        slack = assert_true_minimum(problem)
        options = {
            "constraints": problem.constraints,
            "integrality": problem.integrality,
            "vectorized": True,
        }
        found = minimize(
            problem, problem.bounds, method="sfs-de", max_evals=600, random_state=0, **options
        )
        assert found.fun >= problem.f_min - slack or not found.success, problem
        if not problem.constraints and problem.dim <= 10:
            assert (
                local_minimize(problem, found.x, bounds=problem.bounds, options={"maxfun": 200}).fun
                >= problem.f_min - slack
            ), problem


def test_moving_keeps_the_minimum():
    for problem in get_suite("antbm54", 4) + get_suite("yao23") + [get_problem("welded_beam")]:
        if problem.x_min is not None and "noisy" not in problem.description:
            moved = problem.shifted(1).rotated(2)
            assert_true_minimum(pickle.loads(pickle.dumps(moved)))
            assert not np.allclose(moved.x_min, problem.x_min)


def test_rotation_couples_variables_and_seeds_repeat():
    def coupling(problem):
        return problem([[0, 0], [1, 1]]).sum() - problem([[0, 1], [1, 0]]).sum()

    problem = get_problem("rastrigin", 2)
    assert coupling(problem.shifted(0)) == pytest.approx(0)
    assert coupling(problem.rotated(0)) == coupling(problem.rotated(0)) != pytest.approx(0)


@pytest.mark.parametrize(("dim", "group_size"), [(4, 2), (37, 5), (1000, None)])
def test_cec2010_takes_any_dimension_and_group_size(dim, group_size):
    for problem in get_suite("cec2010", dim, group_size=group_size):
        assert problem(problem.x_min) == pytest.approx(0, abs=1e-6)
        assert (problem(problem.x_min + 0.1 * np.eye(dim)[:40]) > 1e-4).all()


def test_fssa_thresholds_lie_at_or_above_the_minima():
    assert all(0 <= problem.threshold - problem.f_min <= 10 for problem in get_suite("fssa30"))


def test_mistakes_get_what_is_allowed():
    with pytest.raises(ValueError, match="'rastrigin'"):
        get_problem("rastrigen")
    with pytest.raises(ValueError, match="'yao23'"):
        get_suite("yao")
    with pytest.raises(ValueError, match="Allowed: 10, 20, 30, 50, 100"):
        get_problem("cec2014/f17", 7)
    with pytest.raises(ValueError, match="Allowed: 2"):
        get_problem("booth", 3)
    with pytest.raises(ValueError, match="3 variables"):
        get_problem("sphere", 3)([1, 2])


@pytest.mark.filterwarnings("ignore")
def test_airfoil():
    pytest.importorskip("neuralfoil")
    problem = get_problem("airfoil")
    plain, limits = problem.bounds.mean(axis=1), problem.constraints[0].fun
    assert problem.dim == 14
    assert 0.005 < problem(plain) < 0.008
    assert (limits(plain) <= 0).all()
    inside_out = plain * np.repeat([1, -1], 7)
    assert np.isnan(problem(inside_out))
    assert (limits(inside_out) > 0).any()
    result = minimize(
        problem,
        problem.bounds,
        constraints=problem.constraints,
        x0=plain,
        max_evals=60,
        random_state=0,
    )
    assert result.success
    assert result.fun < problem(plain)
