"""Functions away from their minima, against values from elsewhere."""

from math import cos, e, pi, sin

import numpy as np
import pytest

from skmeta.problems import get_problem
from skmeta.problems._catalog import BASES

POINT = [0.31, -0.42, 0.23, 0.14, 0.65, 0.76]
# fmt: off
# The dimension and the value at POINT, by SciPy's global-optimization benchmarks or by NiaPy.
COMPUTED = {
    "ackley": (4, 2.9726322), "adjiman": (2, -0.65183978), "alpine_1": (4, 0.36379843),
    "beale": (2, 10.355354), "bent_cigar": (4, 248900.1), "bohachevsky_1": (2, 1.2273443),
    "bohachevsky_2": (2, 0.90577671), "bohachevsky_3": (2, 0.96103203),
    "branin": (2, 54.416543), "brown": (4, 0.47116814), "bukin_6": (2, 64.984607),
    "chung_reynolds": (4, 0.119025), "cross_in_tray": (2, -1.758763),
    "cross_leg_table": (2, -5.6858145e-05), "crowned_cross": (2, 1.758763),
    "damavandi": (2, 156.8689), "dixon_price": (4, 1.4547792), "drop_wave": (4, -0.79228117),
    "egg_crate": (2, 6.755734), "eggholder": (2, -24.624115), "elliptic": (4, 20146.736),
    "exponential": (4, -0.84155829), "giunta": (4, -0.042168595),
    "goldstein_price": (2, 428.6634), "griewank": (4, 0.099670392),
    "hartmann_3": (3, -0.053086374), "hartmann_6": (6, -0.12194732),
    "himmelblau": (2, 170.6577), "holder_table": (2, -0.64124999), "kowalik": (4, 0.095677436),
    "levy_13": (2, 3.2610632), "matyas": (2, 0.133346), "pen_holder": (2, -0.60681211),
    "perm": (4, 138241.6), "powell": (4, 15.780647), "rana": (4, 1.1999853),
    "rastrigin": (4, 45.16174), "rosenbrock": (4, 30.767258), "salomon": (4, 1.9118132),
    "sargan": (2, 0.33668), "schaffer_2": (2, 0.006703126), "schaffer_6": (2, 0.24876689),
    "schwefel": (4, 1675.864), "schwefel_1_2": (4, 0.1902), "schwefel_2_21": (4, 0.42),
    "schwefel_2_22": (4, 1.1041924), "shekel_5": (4, -0.28402101), "shekel_7": (4, -0.30458326),
    "shekel_10": (4, -0.3343511), "shubert": (2, -7.699231), "six_hump_camel": (2, -0.34603027),
    "sphere": (4, 0.345), "styblinski_tang": (4, -2.0882326), "sum_squares": (4, 0.686),
    "test_tube_holder": (2, -3.0286597), "trefethen": (2, 3.0421953), "trid": (4, 4.0196),
    "weierstrass": (4, 8.317104), "xin_she_yang_2": (4, 0.77988982),
    "xin_she_yang_3": (4, 0.004404353), "xin_she_yang_4": (4, -0.1402296),
    "zakharov": (4, 0.49139616),
}
# By pygmo, at -30, -23, ..., 33.
CEC2014 = [
    1989769800.0, 13798218000.0, 1666452.8, 8441.3119, 521.45029, 616.52219, 1227.0324,
    951.5948, 1080.4274, 4881.64, 5928.8329, 1216.3775, 1310.1142, 1443.4266, 371700.7,
    1605.0327, 85148171.0, 897598200.0, 2049.4176, 440133460.0, 1135446500.0, 250108.76,
    2984.7028, 2704.243, 2714.8865, 3010.901, 9020.299, 9400.2925, 1008634200.0, 32584122.0,
]
# fmt: on
WORKED = {
    "booth": ([0, 0], 74),
    "butterfly": ([1, 0], sin(1)),
    "easom": ([pi, pi + 1], -cos(1) / e),
    "foxholes": ([-16, -32], 1 / (1 / 500 + 1 / 2)),
    "leon": ([2, 1], 4901),
    "levy": ([5, 5], 2 + 10 * sin(1) ** 2),
    "michalewicz": ([pi / 2, pi / 2], -1 - 2**-10),
    "noncontinuous_rastrigin": ([0.7, 0.25], 30.3125),
    "penalized_1": ([1, 11], pi / 2 * 19.25 + 100),
    "penalized_2": ([0.5, 6], 102.625),
    "penalized_2_yazdani": ([1 / 3, 6], 0.1 * (0.75 + 4 / 9 + 25) + 100),
    "quartic": ([1, 2], 33),
    "rotated_hyper_ellipsoid": ([1, 2], 6),
    "schwefel_2_26": ([1, 4], -sin(1) - 4 * sin(2)),
    "step": ([1.6, -2.4], 8),
    "sum_of_different_powers": ([0.5, -0.5], 0.375),
    "whitley": ([0, 0], 4 * (1 / 4000 - cos(1) + 1)),
}


def test_every_base_function():
    cases = WORKED | {name: (POINT[:dim], value) for name, (dim, value) in COMPUTED.items()}
    assert set(BASES) - set(cases) == {"noisy_quartic"}
    for name, (point, value) in cases.items():
        assert get_problem(name, len(point))(point) == pytest.approx(value, rel=2e-6), name


def test_the_quartics_noise_is_uniform():
    points = np.random.default_rng(0).random((4000, 3))
    noise = get_problem("noisy_quartic", 3)(points) - get_problem("quartic", 3)(points)
    assert np.quantile(noise, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.03)


def test_cec2014():
    pytest.importorskip("minionpy")
    values = [get_problem(f"cec2014/f{n}", 10)(np.arange(10) * 7 - 30) for n in range(1, 31)]
    assert values == pytest.approx(CEC2014, rel=1e-7)


@pytest.mark.parametrize(
    ("number", "step", "value"),
    [
        (1, np.eye(30)[-1], 1e6),
        (2, 0.5, 30 * 20.25),
        (7, 1, 55e6 + 25),
        (12, 1, 3 * 55 + 15),
        (17, 1, 6 * 55),
        (19, np.eye(30)[0], 30),
        (20, -1, 29),
    ],
)
def test_cec2010(number, step, value):
    problem = get_problem(f"cec2010/f{number}")
    assert problem(problem.x_min + step) == pytest.approx(value)


def test_composites_have_their_tenth_optimum_at_the_origin():
    assert [get_problem(f"sca19/f{n}")(np.zeros(10)) for n in range(14, 20)] == pytest.approx(
        [900] * 6
    )


@pytest.mark.parametrize(
    ("name", "point", "cost", "limits"),
    [
        (
            "spring",
            [0.051728, 0.357644, 11.244543],
            0.0126747,
            {0: -0.000825, 2: -4.051306, 3: -0.727085},
        ),
        (
            "pressure_vessel",
            [13, 7, 42.091266, 176.7465],
            6061.0777,
            {1: -0.0359, 2: -118.7687, 3: -63.2535},
        ),
        (
            "welded_beam",
            [0.2088, 3.4205, 8.9975, 0.21],
            1.748309,
            {0: -0.0012, 2: -0.3378, 3: -353.9026, 4: -3.4119},
        ),
    ],
)
def test_earlier_designs_in_salimis_tables_12_14_and_16(name, point, cost, limits):
    problem = get_problem(name)
    assert problem(point) == pytest.approx(cost, rel=1e-5)
    assert problem.constraints[0].fun(point)[list(limits)] == pytest.approx(
        list(limits.values()), rel=0.03
    )
