"""The default of `minimize` beside its peers on curve fits with loose bounds.

A run is solved if its sum of squares is within 0.01% of the least. `--nist` takes the folder
with the 27 nonlinear regression files of NIST's Statistical Reference Datasets.
"""

import re
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin
from scipy.optimize import least_squares

from ..common import print_table, read_options, run_missing
from .curves import CURVES, DEVELOPMENT, REPORTED, loose_bounds, peak
from .minimizers import final_error

BUDGET, SOLVED, NOISE = 10_000, 1e-4, 0.01
STYLES = ("decades", "from zero", "both signs")
METHODS = ["auto", "SciPy DE", "dual annealing"]


def ratio(x, *b):
    above = len(b) // 2 + 1
    top, bottom = (sum(c * x**n for n, c in enumerate(cs)) for cs in (b[:above], [1, *b[above:]]))
    return top / bottom


def waves(x, level, a, b, p, c, d, q, e, f):
    turns = [(2 * pi * x / 12, a, b), (2 * pi * x / p, c, d), (2 * pi * x / q, e, f)]
    return level + sum(u * cos(angle) + v * sin(angle) for angle, u, v in turns)


# By the start of the file's name.
NIST_MODELS = {
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    "BoxBOD": lambda x, a, b: a * (1 - exp(-b * x)),
    "Chwirut": lambda x, a, b, c: exp(-a * x) / (b + c * x),
    "DanWood": lambda x, a, b: a * x**b,
    "ENSO": waves,
    "Eckerle4": lambda x, a, b, c: a / b * exp(-0.5 * ((x - c) / b) ** 2),
    "Gauss": lambda x, a, b, *rest: a * exp(-b * x) + peak(x, *rest[:3]) + peak(x, *rest[3:]),
    "Hahn1": ratio,
    "Kirby2": ratio,
    "Lanczos": lambda x, a, b, c, d, e, f: a * exp(-b * x) + c * exp(-d * x) + e * exp(-f * x),
    "MGH09": lambda x, a, b, c, d: a * (x**2 + x * b) / (x**2 + x * c + d),
    "MGH10": lambda x, a, b, c: a * exp(b / (x + c)),
    "MGH17": lambda x, a, b, c, d, e: a + b * exp(-x * d) + c * exp(-x * e),
    "Misra1a": lambda x, a, b: a * (1 - exp(-b * x)),
    "Misra1b": lambda x, a, b: a * (1 - (1 + b * x / 2) ** -2),
    "Misra1c": lambda x, a, b: a * (1 - (1 + 2 * b * x) ** -0.5),
    "Misra1d": lambda x, a, b: a * b * x / (1 + b * x),
    "Nelson": lambda x, a, b, c: a - b * x[0] * exp(-c * x[1]),
    "Rat42": lambda x, a, b, c: a / (1 + exp(b - c * x)),
    "Rat43": lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
    "Roszman1": lambda x, a, b, c, d: a - b * x - arctan(c / (x - d)) / pi,
    "Thurber": ratio,
}


def attempt(method, model, x, y, least, bounds, x0, seed):
    def excess(points):
        """Return the sum of squares, in units in which 1e-8 over the least is solved."""
        misses = model(x, *points.T[:, :, None]) - y
        return np.einsum("ij,ij->i", misses, misses) * unit

    unit = 1e-8 / (SOLVED * least)
    with np.errstate(all="ignore"):
        error = final_error(method, excess, bounds, least * unit, BUDGET, seed, x0)
    return {"solved": bool(error <= 1e-8)}


def run_curve(method, name, style, with_x0, seed):
    model, x, truth = CURVES[name]
    truth, rng = np.array(truth, dtype=float), np.random.default_rng([seed, *name.encode()])
    y = model(x, *truth)
    y = y + NOISE * y.std() * rng.standard_normal(len(y))
    bounds = loose_bounds(style, truth, rng)
    limits = np.sort(bounds / truth[:, None], axis=1).T
    fit = least_squares(
        lambda shares: (model(x, *(shares * truth)) - y) / y.std(), truth / truth, bounds=limits
    )
    x0 = truth * 3 ** rng.uniform(-1, 1, len(truth)) if with_x0 else None
    return attempt(method, model, x, y, 2 * fit.cost * y.var(), bounds, x0, seed)


def run_nist(method, path, with_x0, seed):
    text, name = Path(path).read_text(), Path(path).stem
    table = np.array(re.findall(r"b\d+ += +(\S+) +(\S+) +\S+ +\S+\s*\n", text), dtype=float)
    least = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    y, *x = np.loadtxt(path, skiprows=60).T
    model = next(model for start, model in NIST_MODELS.items() if name.startswith(start))
    bounds = 10 * np.abs(table).max(axis=1)[:, None] * [-1, 1]
    y = np.log(y) if name == "Nelson" else y
    x0 = table[:, 0] if with_x0 else None
    return attempt(method, model, np.squeeze(x), y, least, bounds, x0, seed)


def shares(name, function, cases, options):
    cells = []
    for method in options.methods:
        seeds = range(options.runs)
        jobs = [case | {"method": method, "seed": seed} for case in cases for seed in seeds]
        solved = [row["solved"] for row in run_missing(name, function, jobs, options.jobs)]
        cells.append(f"{np.mean(solved):.0%}")
    return cells


if __name__ == "__main__":
    parser = read_options(__doc__, runs=3)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--nist", type=Path)
    parser.add_argument("--development", action="store_true")
    options, rows = parser.parse_args(), []
    names = DEVELOPMENT if options.development else REPORTED
    for with_x0, start in [(False, "no"), (True, "yes")]:
        for style in STYLES:
            cases = [{"name": name, "style": style, "with_x0": with_x0} for name in names]
            label = f"{len(cases)} curves, {style}"
            rows.append([label, start, *shares("fits", run_curve, cases, options)])
        if options.nist:
            paths = sorted(options.nist.glob("*.dat"))
            cases = [{"path": str(path), "with_x0": with_x0} for path in paths]
            rows.append([f"{len(cases)} of NIST", start, *shares("nist", run_nist, cases, options)])
    print_table(["Problems and bounds", "`x0`", *options.methods], rows)
