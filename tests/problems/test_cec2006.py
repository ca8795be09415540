import numpy as np
import pytest

from skmeta._solving import solve
from skmeta.problems import get_problem, get_suite

# From the report's Table 1: variables, inequalities and equalities.
SIZES = """13 9 0, 20 2 0, 10 0 1, 5 6 0, 4 2 3, 2 2 0, 10 8 0, 2 2 0, 7 4 0, 8 6 0, 2 0 1, 3 1 0,
5 0 3, 10 0 3, 3 0 2, 5 38 0, 6 0 4, 9 13 0, 15 5 0, 24 6 14, 7 1 5, 22 1 19, 9 2 4, 2 2 0"""


def test_sizes_and_single_points():
    for problem, sizes in zip(get_suite("cec2006"), SIZES.split(","), strict=True):
        [limits] = problem.constraints
        n_equalities = np.equal(limits.lb, 0).sum()
        found = problem.dim, len(limits.lb) - n_equalities, n_equalities
        assert found == tuple(map(int, sizes.split()))
        points = np.random.default_rng(0).uniform(*problem.bounds.T, (3, problem.dim))
        np.testing.assert_allclose(limits.fun(points)[1], limits.fun(points[1]), rtol=1e-12)


@pytest.mark.parametrize("number", [*range(3, 17), 18, 19, 23, 24])
def test_the_published_minimum_is_reached_and_not_passed(number):
    problem = get_problem(f"cec2006/g{number}")
    result = solve(problem, max_evals=10_000, target=problem.threshold, random_state=0)
    assert result.success and result.fun > problem.f_min - 1e-4
