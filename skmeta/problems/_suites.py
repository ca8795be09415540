"""The papers' suites, as tables over the base functions."""

from dataclasses import dataclass, replace
from typing import Any

from ._catalog import base_problem
from ._problem import Problem, move, raised


@dataclass(frozen=True)
class Member:
    """`offset` is added to every variable of the minimum; `shift` moves it at random."""

    base: str
    domain: Any = None
    dim: int | None = None
    threshold: float | None = None
    offset: float = 0
    shift: bool = False
    rotate: bool = False
    bias: float = 0

    def __call__(self, dim: int | None, random_state: Any = 0) -> Problem:
        problem = base_problem(self.base, self.dim if dim is None else dim, self.domain)
        if self.offset and problem.x_min is not None:
            problem = move(problem, f"shifted {problem.name}", problem.x_min + self.offset)
        if self.shift:
            problem = problem.shifted(random_state)
        if self.rotate:
            problem = problem.rotated(random_state)
        if self.bias:
            problem = raised(problem, self.bias)
        threshold = self.threshold
        if threshold is not None and self.base == "trid" and problem.f_min is not None:
            threshold += problem.f_min + 210  # its minimum moves with the dimension
        return replace(problem, threshold=threshold, description=problem.name)


def _numbered(members: list[Member]) -> dict[str, Member]:
    return {f"f{number}": member for number, member in enumerate(members, start=1)}


_CLASSIC = (
    "sphere schwefel_2_22 schwefel_1_2 schwefel_2_21 rosenbrock step noisy_quartic "
    "schwefel_2_26 rastrigin ackley griewank penalized_1 penalized_2"
)

YAO23 = _numbered(
    [
        *map(Member, _CLASSIC.split()),
        *map(Member, ["foxholes", "kowalik", "six_hump_camel", "branin"]),
        Member("goldstein_price", 5),
        *map(Member, ["hartmann_3", "hartmann_6", "shekel_5", "shekel_7", "shekel_10"]),
    ]
)

# The paper's -750 for F6 and -100 for F13 lie outside the bounds; each has a zero too many.
_SCA_OFFSETS = (-30, -3, -30, -30, -15, -75, -0.25, -300, -2, 0, -400, -30, -10)
SCA13 = _numbered(
    [
        Member(base, dim=20, offset=offset)
        for base, offset in zip(_CLASSIC.split(), _SCA_OFFSETS, strict=True)
    ]
)

FSSA30 = _numbered(
    [
        Member("matyas", threshold=0),
        Member("easom", threshold=-0.99),
        Member("noisy_quartic", threshold=0.01),
        Member("zakharov", dim=10, threshold=0.01),
        Member("trid", threshold=-209.99),
        Member("schwefel_2_22", threshold=0.01),
        Member("step", threshold=0),
        Member("sum_squares", 5.12, threshold=0.01),
        Member("sum_of_different_powers", threshold=0.01),
        Member("schwefel_1_2", 65.536, threshold=10),
        Member("sphere", threshold=0.01),
        Member("schwefel_2_21", threshold=0.01),
        Member("bohachevsky_1", threshold=0),
        Member("bohachevsky_2", threshold=0),
        Member("bohachevsky_3", threshold=0),
        Member("schaffer_6", threshold=0.01),
        Member("butterfly", threshold=-0.99),
        Member("six_hump_camel", threshold=-1.03),
        Member("ackley", threshold=0.01),
        Member("weierstrass", threshold=0.01),
        Member("griewank", threshold=0.01),
        Member("penalized_1", threshold=0.01),
        Member("penalized_2_yazdani", threshold=0.01),
        Member("ackley", shift=True, bias=-140, threshold=-139.99),
        Member("griewank", shift=True, bias=-180, threshold=-179.99),
        Member("sphere", shift=True, bias=-450, threshold=-449.99),
        Member("penalized_1", rotate=True, threshold=0.01),
        Member("penalized_2_yazdani", rotate=True, threshold=0.01),
        Member("ackley", shift=True, rotate=True, bias=-140, threshold=-139.99),
        Member("griewank", shift=True, rotate=True, bias=-180, threshold=-179.99),
    ]
)

_ANTBM_TABLE_1 = (
    "alpine_1 booth ackley rastrigin sphere beale exponential bukin_6 easom cross_in_tray "
    "drop_wave griewank holder_table levy schaffer_2 schwefel shubert perm "
    "rotated_hyper_ellipsoid sum_of_different_powers sum_squares matyas zakharov michalewicz "
    "eggholder goldstein_price damavandi xin_she_yang_2 xin_she_yang_4 cross_leg_table "
    "drop_wave_n rana xin_she_yang_3 styblinski_tang test_tube_holder pen_holder levy_13 "
    "himmelblau salomon trid adjiman brown chung_reynolds dixon_price powell_sum giunta "
    "bent_cigar whitley branin trefethen egg_crate crowned_cross leon sargan"
)
_ANTBM_TABLES_6_AND_7 = (
    "schwefel_2_22 schwefel_1_2 rosenbrock schwefel_2_26 kowalik noisy_quartic powell "
    "noncontinuous_rastrigin quartic six_hump_camel"
)
ANTBM54 = {name: Member(name) for name in f"{_ANTBM_TABLE_1} {_ANTBM_TABLES_6_AND_7}".split()} | {
    "ackley": Member("ackley", 32.768),
    "griewank": Member("griewank", 100),
    "drop_wave_n": Member("drop_wave", dim=30),
    "powell_sum": Member("sum_of_different_powers"),
}
