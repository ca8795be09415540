"""Design the lightest steel tube that carries a load without yielding or buckling."""

import numpy as np
from scipy.optimize import NonlinearConstraint

from skmeta import minimize

LOAD, LENGTH = 200e3, 4.0  # N and m
STIFFNESS, STRENGTH, DENSITY = 210e9, 235e6, 7850  # Pa, Pa and kg per cubic metre


def section(x):
    """Return the area and its second moment, from the diameter and the wall in millimetres."""
    outer, inner = x[0] / 1000, (x[0] - 2 * x[1]) / 1000
    return np.pi / 4 * (outer**2 - inner**2), np.pi / 64 * (outer**4 - inner**4)


def mass(x):
    return DENSITY * LENGTH * section(x)[0]


def safety_factors(x):
    area, moment = section(x)
    return [STRENGTH * area / LOAD, np.pi**2 * STIFFNESS * moment / LENGTH**2 / LOAD]


result = minimize(
    mass,
    [(40, 300), (2, 12)],
    constraints=[
        NonlinearConstraint(safety_factors, 2, np.inf),
        {"type": "ineq", "fun": lambda x: 50 * x[1] - x[0]},  # or the thin wall would crumple
    ],
    integrality=[False, True],  # walls come in whole millimetres
    max_evals=3000,
    random_state=0,
)
print(f"{result.x[0]:.1f} mm wide, {result.x[1]:.0f} mm wall: {result.fun:.2f} kg")
print("Safety factors:", np.round(safety_factors(result.x), 3), "feasible:", result.success)
