"""Steps that several algorithms share. Each works on a whole population."""

import numpy as np
from numpy.random import Generator

from .._checks import Array


def ranks(values: Array) -> Array:
    """Rank from 0 for the lowest value; ties go in order of appearance."""
    result = np.empty(len(values), dtype=np.intp)
    result[values.argsort(kind="stable")] = np.arange(len(values))
    return result


def pick(rng: Generator, below: int | Array, n: int) -> Array:
    """Draw n indices; several times faster than Generator.integers on small arrays."""
    return (rng.random(n) * below).astype(np.intp)


def pick_other(rng: Generator, below: int, taken: Array) -> Array:
    """Draw one index for each of `taken`, never equal to it."""
    index = pick(rng, below - 1, len(taken))
    return index + (index >= taken)


def redraw_outside(rng: Generator, points: Array, lower: Array, upper: Array) -> Array:
    """Draw each component that left the box again, uniformly and in place."""
    outside = (points < lower) | (points > upper)
    if outside.any():
        rows, columns = outside.nonzero()
        points[rows, columns] = lower[columns] + rng.random(len(rows)) * (upper - lower)[columns]
    return points


def halve_to_bounds(
    points: Array, parents: Array, lower: Array | float, upper: Array | float
) -> Array:
    """Put each component that left the box halfway between its parent and the bound."""
    clipped = np.minimum(np.maximum(points, lower), upper)
    outside = clipped != points
    return np.where(outside, (clipped + parents) / 2, points) if outside.any() else points


def crossover_mask(rng: Generator, rates: Array, dim: int) -> Array:
    """Binomial crossover: which components come from the mutant; at least one per row."""
    mask = rng.random((len(rates), dim)) < rates[:, None]
    mask[np.arange(len(rates)), pick(rng, dim, len(rates))] = True
    return mask


def gain_weights(old: Array, new: Array) -> Array:
    """Return each strict improvement's share of the total gain, for any size of values."""
    gains = np.minimum(old / 2 - new / 2, 1e300) + 5e-324
    gains /= gains.max()
    return gains / gains.sum()


def lehmer_mean(samples: Array, weights: Array) -> float:
    return float(weights @ samples**2 / (weights @ samples))
