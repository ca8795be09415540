"""Curves to fit: each has a model, where it is sampled, and its true parameters."""

import numpy as np
from numpy import cos, exp, linspace, log, logspace, sin, sqrt, tanh


def peak(x, height, centre, width):
    return height * exp(-(((x - centre) / width) ** 2))


def line(x, height, centre, width):
    return height / (1 + ((x - centre) / width) ** 2)


# The default of `minimize` was developed on these.
DEVELOPMENT = {
    "decay": (lambda t, a, k, c: a * exp(-k * t) + c, linspace(0, 900, 30), (4e3, 6e-3, 250)),
    "two decays": (
        lambda t, a, k, b, m: a * exp(-k * t) + b * exp(-m * t),
        linspace(0, 40, 40),
        (12, 0.9, 3, 0.07),
    ),
    "three decays": (
        lambda t, a, k, b, m, c, n: a * exp(-k * t) + b * exp(-m * t) + c * exp(-n * t),
        logspace(-1, 2.5, 50),
        (50, 2, 20, 0.2, 5, 0.01),
    ),
    "enzyme": (lambda s, v, k: v * s / (k + s), logspace(-6, -3, 15), (3e-7, 4e-5)),
    "Arrhenius": (lambda t, a, e: a * exp(-e / t), linspace(300, 360, 15), (2e7, 6e3)),
    "power": (lambda x, a, p, c: a * x**p + c, linspace(10, 500, 25), (2e-3, 1.7, 8)),
    "logistic": (
        lambda t, top, r, mid: top / (1 + exp(r * (mid - t))),
        linspace(0, 200, 30),
        (8e5, 0.06, 90),
    ),
    "peak on a slope": (
        lambda x, h, m, w, a, b: peak(x, h, m, w) + a + b * x,
        linspace(400, 700, 60),
        (900, 540, 25, 100, 0.3),
    ),
    "two peaks": (
        lambda x, h, m, w, g, n, v: peak(x, h, m, w) + peak(x, g, n, v),
        linspace(0, 20, 70),
        (4, 7, 1.5, 2.5, 12, 2.5),
    ),
    "ratio": (
        lambda x, a, b, c, d, e: (a + b * x + c * x**2) / (1 + d * x + e * x**2),
        linspace(1, 600, 50),
        (3, -0.05, 9e-4, -2e-3, 1.5e-5),
    ),
    "cubic ratio": (
        lambda x, a, b, c, d, e, f: (a + b * x + c * x**3) / (1 + d * x + e * x**2 + f * x**3),
        linspace(0, 80, 60),
        (20, 6, 4e-3, -0.03, 2e-3, 2e-5),
    ),
    "ringing": (
        lambda t, a, k, w, c: a * exp(-k * t) * cos(w * t) + c,
        linspace(0, 2e-3, 60),
        (5, 1500, 9e3, 0.4),
    ),
    "stretched": (
        lambda t, a, tau, p: a * exp(-((t / tau) ** p)),
        logspace(-5, -1, 30),
        (70, 2e-3, 0.6),
    ),
    "viscosity": (
        lambda t, a, b, c: a * exp(b / (t - c)),
        linspace(280, 370, 20),
        (2.4e-5, 570, 140),
    ),
    "circuit": (
        lambda w, a, b, c, d: log(abs(a + b / (1 + 1j * w * b * c) + 1j * w * d)),
        logspace(1, 8, 35),
        (3, 800, 5e-7, 2e-6),
    ),
    "polynomial": (
        lambda x, a, b, c, d: a + b * x + c * x**2 + d * x**3,
        linspace(200, 900, 30),
        (30, 0.2, -4e-4, 3e-7),
    ),
    "step": (
        lambda x, a, b, m, w: a + b * tanh((x - m) / w),
        linspace(-300, 100, 40),
        (0.5, 0.2, -120, 35),
    ),
    "seasons": (
        lambda t, a, b, c, p, d: a + b * cos(t / p) + c * sin(t / p) + d * t,
        linspace(0, 120, 80),
        (15, 3, -2, 5.5, 0.02),
    ),
}
REPORTED = {
    "Hill": (
        lambda c, low, top, k, n: low + top / (1 + (k / c) ** n),
        logspace(-10, -5, 24),
        (120, 4e3, 3e-8, 1.4),
    ),
    "Gompertz": (
        lambda t, a, b, k: a * exp(-b * exp(-k * t)),
        linspace(0, 400, 30),
        (2.5e3, 6, 0.015),
    ),
    "Bateman": (
        lambda t, a, k, m: a * (exp(-k * t) - exp(-m * t)),
        linspace(300, 9e4, 30),
        (2e-5, 4e-5, 5e-4),
    ),
    "diode": (
        lambda i, n, s, r: n * log(1 + i / s) + r * i,
        logspace(-7, -0.5, 30),
        (0.045, 3e-10, 1.2),
    ),
    "Antoine": (lambda t, a, b, c: a - b / (c + t), linspace(0, 150, 25), (8.07, 1730, 233)),
    "Carreau": (
        lambda g, top, low, t, n: log(low + top * (1 + (t * g) ** 2) ** (-n / 2)),
        logspace(-3, 5, 35),
        (900, 0.4, 6, 0.7),
    ),
    "Herschel-Bulkley": (lambda g, y, k, n: y + k * g**n, logspace(-1, 3, 25), (35, 4, 0.55)),
    "two sites": (
        lambda p, a, k, b, m: a * k * p / (1 + k * p) + b * m * p / (1 + m * p),
        logspace(1, 7, 35),
        (1.5, 2e-3, 4, 3e-6),
    ),
    "inhibition": (
        lambda s, v, k, i: v * s / (k + s + s**2 / i),
        logspace(-1, 4, 25),
        (0.02, 15, 700),
    ),
    "resonance": (
        lambda w, a, m, d: a / sqrt((m**2 - w**2) ** 2 + (d * w) ** 2),
        linspace(100, 3000, 60),
        (5e4, 1200, 180),
    ),
    "two lines": (
        lambda x, h, m, w, g, n, v, c: line(x, h, m, w) + line(x, g, n, v) + c,
        linspace(1000, 1800, 90),
        (300, 1350, 45, 500, 1590, 30, 40),
    ),
    "Planck": (
        lambda w, a, t: a / w**5 / (exp(0.0144 / (w * t)) - 1),
        linspace(4e-7, 4e-6, 30),
        (4e-17, 2800),
    ),
    "Morse": (
        lambda r, d, a, m, c: d * (1 - exp(a * (m - r))) ** 2 + c,
        linspace(0.6e-10, 4e-10, 35),
        (4.6, 1.9e10, 1.1e-10, -4.6),
    ),
    "Lennard-Jones": (lambda r, a, b: a / r**12 - b / r**6, linspace(3.3, 8, 30), (1e5, 64)),
    "Steinhart-Hart": (
        lambda r, a, b, c: 1 / (a + b * log(r) + c * log(r) ** 3),
        logspace(2, 6, 25),
        (1.1e-3, 2.3e-4, 9e-8),
    ),
    "creep": (
        lambda t, a, b, tau, r: a + b * (1 - exp(-t / tau)) + r * t,
        linspace(0, 2e5, 40),
        (1e-3, 3e-3, 1.5e4, 1e-8),
    ),
    "flicker noise": (
        lambda f, a, p, b, c: log(a / f**p + b / (1 + (f / c) ** 2)),
        logspace(-1, 6, 45),
        (2e-13, 1.1, 4e-16, 3e4),
    ),
    "Ramberg-Osgood": (
        lambda s, e, k, n: s / e + (s / k) ** n,
        linspace(20, 520, 30),
        (2e5, 1100, 7),
    ),
}
CURVES = DEVELOPMENT | REPORTED


def loose_bounds(style, truth, rng):
    """Return bounds as someone would write them who knows the parameters only roughly."""
    above, below = 10 ** rng.uniform(0.5, 4, (2, len(truth)))
    ends = {
        "decades": (truth / below, truth * above),
        "from zero": (0 * truth, truth * above),
        "both signs": (-truth * sqrt(above) * 2, truth * sqrt(above) * 2),
    }[style]
    return np.sort(np.column_stack(ends), axis=1)
