"""The algorithms reach what their papers, or their design, promise."""

import numpy as np
import pytest

from skmeta import minimize
from skmeta.problems import get_problem


def solve(problem, method, max_evals, seed=0, **options):
    return minimize(
        problem,
        problem.bounds,
        method=method,
        constraints=problem.constraints,
        integrality=problem.integrality,
        max_evals=max_evals,
        vectorized=True,
        random_state=seed,
        **options,
    ).fun


def test_sfs_on_schwefel_2_26():
    assert solve(get_problem("schwefel_2_26"), "sfs", 375_000, target=-12569) <= -12569


def test_fssa_on_schwefel_1_2():
    assert (
        np.median([solve(get_problem("fssa30/f10"), "fssa", 200_000, seed) for seed in range(3)])
        < 0.022
    )


def test_ant_bm_on_the_sphere():
    assert solve(get_problem("sphere"), "ant-bm", 50_000) == 0


def test_ant_bm_away_from_the_origin():
    problem = get_problem("antbm54/styblinski_tang", 10)
    assert solve(problem, "ant-bm", 200_000) == pytest.approx(problem.f_min, abs=1e-9)


@pytest.mark.parametrize("number", [16, 17, 18])
def test_fractal_search_away_from_the_origin(number):
    problem = get_problem(f"yao23/f{number}")
    assert solve(problem, "fs", 6000) == pytest.approx(problem.f_min, abs=2e-3)


def test_sfs_de_on_a_moved_bent_cigar():
    assert (
        solve(get_problem("bent_cigar").shifted(1).rotated(1), "sfs-de", 300_000, target=1e-8)
        <= 1e-8
    )


def test_sca_beats_random_search_a_hundredfold():
    sphere = get_problem("sphere")
    blind = sphere(np.random.default_rng(0).uniform(-100, 100, (15_000, 30))).min()
    assert np.median([solve(sphere, "sca", 15_000, seed) for seed in range(5)]) < blind / 100


@pytest.mark.parametrize("method", ["sfs", "auto"])
@pytest.mark.parametrize(
    ("name", "budget", "best"),
    [
        ("spring", 100_000, 0.012665233),
        ("pressure_vessel", 50_000, 6059.714335),
        ("welded_beam", 24_000, 1.724852309),
    ],
)
def test_designs(method, name, budget, best):
    values = [
        solve(get_problem(name), method, budget, seed, target=best * (1 + 1e-7))
        for seed in range(3)
    ]
    assert np.median(values) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "rotate"),
    [
        ("rastrigin", False),
        ("elliptic", True),
        ("rosenbrock", True),
        ("ackley", True),
        ("step", True),
    ],
)
def test_the_default_solves_moved_functions(name, rotate):
    problem = get_problem(name, 10).shifted(2)
    assert solve(problem.rotated(2) if rotate else problem, "auto", 60_000, target=1e-8) <= 1e-8


def test_the_default_copes_with_noise():
    rng = np.random.default_rng(0)
    result = minimize(
        lambda x: (x - 2) @ (x - 2) + rng.normal(0, 0.1),
        [(-9, 9)] * 5,
        max_evals=5000,
        random_state=0,
    )
    assert np.abs(result.x - 2).max() < 0.3


def test_the_default_works_in_a_thousand_dimensions():
    assert solve(get_problem("sphere", 1000).shifted(0), "auto", 30_000, target=1e-6) <= 1e-6
