"""Problems as a design engineer meets them. Each has a function that gives all of its outputs."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from skmeta.problems import get_problem


class Design(NamedTuple):
    simulate: Any
    bounds: Any
    f_min: float
    integrality: Any = None


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


def single_precision(values):
    with np.errstate(over="ignore"):
        return np.asarray(values, np.float32).astype(float)


ROUNDINGS = {"six digits": six_digits, "single": single_precision, "exact": None}


def rounded(simulate, rounding):
    """Round the objective, and 1 + g for each constraint, as a ratio of stresses would be."""

    def read_from_file(x):
        exact = simulate(x)
        limits = {name: 1 - rounding(1 - exact[name]) for name in exact if name != "fun"}
        return limits | {"fun": rounding([exact["fun"]])[0]}

    return read_from_file if rounding else simulate


def packaged(name):
    problem = get_problem(name)
    [constraint] = problem.constraints

    def simulate(x):
        values = np.ravel(constraint.fun(x))
        is_equality = np.broadcast_to(np.equal(constraint.lb, 0), len(values))
        return {"fun": problem(x), "ineq": -values[~is_equality], "eq": values[is_equality]}

    return Design(simulate, problem.bounds, problem.f_min, problem.integrality)


_NODES = 360.0 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
_BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
_SPANS = np.array([_NODES[end] - _NODES[start] for start, end in _BARS])
_LENGTHS = np.linalg.norm(_SPANS, axis=1)
# The strain of each bar for each displacement of the four free nodes.
_ENDS = np.array([np.eye(6)[end] - np.eye(6)[start] for start, end in _BARS])[:, :4]
_STRAINS = (_ENDS[:, :, None] * _SPANS[:, None]).reshape(10, 8) / _LENGTHS[:, None] ** 2


def _truss(areas):
    stiffness = 1e4 * _STRAINS.T @ (_STRAINS * (areas * _LENGTHS)[:, None])
    moves = np.linalg.solve(stiffness, [0, 0, 0, -100, 0, 0, 0, -100])
    ratios = np.concatenate([1e4 * _STRAINS @ moves / 25, moves / 2])
    return {"fun": 0.1 * areas @ _LENGTHS, "ineq": 1 - np.abs(ratios)}


# The ten-bar truss of Venkayya (1971), in inches and kips.
TRUSS = Design(_truss, np.tile([0.1, 35.0], (10, 1)), 5060.85)


def _speed_reducer(x):
    width, module, teeth, first, second, shaft, other = x
    weight = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (shaft**3 + other**3) - 1.508 * width * (shaft**2 + other**2)
    weight += 0.7854 * (first * shaft**2 + second * other**2)
    pitch = module * teeth
    ratios = [
        27 / (width * module * pitch),
        397.5 / (width * pitch**2),
        1.93 * first**3 / (pitch * shaft**4),
        1.93 * second**3 / (pitch * other**4),
        np.sqrt((745 * first / pitch) ** 2 + 16.9e6) / (110 * shaft**3),
        np.sqrt((745 * second / pitch) ** 2 + 157.5e6) / (85 * other**3),
        pitch / 40,
        5 * module / width,
        width / (12 * module),
        (1.5 * shaft + 1.9) / first,
        (1.1 * other + 1.9) / second,
    ]
    return {"fun": weight, "ineq": 1 - np.array(ratios)}


# The speed reducer of Golinski (1970), with a whole number of teeth.
_REDUCER = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
SPEED_REDUCER = Design(_speed_reducer, np.array(_REDUCER), 2994.4711, np.arange(7) == 2)


def fixed_charge(prices, charges, capacities, demand):
    """Amounts that must add up to a demand, each gated by a switch that has a cost of its own."""
    n, costs = len(prices), np.concatenate([prices, charges])
    gates = np.hstack([-np.eye(n), np.diag(capacities)])
    is_switch, tops = np.arange(2 * n) >= n, np.repeat([60.0, 1.0], n)

    def simulate(x):
        return {"fun": costs @ x, "ineq": gates @ x, "eq": np.array([x[:n].sum() - demand])}

    limits = [LinearConstraint(gates, lb=0), LinearConstraint(1.0 * ~is_switch, demand, demand)]
    least = milp(costs, constraints=limits, integrality=is_switch, bounds=(0, tops)).fun
    return Design(simulate, np.column_stack([0 * tops, tops]), least, is_switch)


def random_fixed_charge(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 7)
    capacities = rng.integers(25, 60, n)
    demand = round(rng.uniform(0.3, 0.7) * capacities.sum())
    return fixed_charge(rng.uniform(1, 3, n), rng.integers(20, 60, n), capacities, demand)
