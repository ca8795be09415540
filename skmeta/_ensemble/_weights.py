"""Greedy selection with replacement: Caruana, Niculescu-Mizil, Crew and Ksikes, ICML 2004."""

import math
from collections.abc import Callable

import numpy as np

from .._checks import Array

# Each member slows prediction, so a longer run of picks must lower the loss by this fraction.
_LEAST_GAIN = 2e-4


def greedy_weights(
    predictions: Array,
    loss: Callable[[Array], Array],
    n_picks: int,
    most_members: float = math.inf,
    sizes: Array | None = None,
    is_late: Callable[[], bool] = lambda: False,
) -> Array:
    """Return a weight for each model. The first axis of `predictions` is the models.

    `loss` maps such an array to a loss for each entry. `sizes` has each model's share of the memory
    or time allowed. The members' shares must total at most 1, unless there is only one member.
    """
    counts, total = np.zeros(len(predictions)), np.zeros_like(predictions[0])
    sizes = np.zeros(len(predictions)) if sizes is None else sizes
    kept, kept_loss = np.eye(len(predictions))[0], math.inf
    for pick in range(1, n_picks + 1):
        members = counts > 0
        has_room = (members.sum() < most_members) & (sizes[members].sum() + sizes <= 1)
        # The first model is the best alone, and so may be the only member whatever its size.
        allowed = np.flatnonzero(members | has_room | ((pick == 1) & (np.arange(len(sizes)) == 0)))
        losses = np.nan_to_num(loss((total + predictions[allowed]) / pick), nan=math.inf)
        chosen = allowed[losses.argmin()]
        counts[chosen] += 1
        total += predictions[chosen]
        if losses.min() + _LEAST_GAIN * abs(losses.min()) < kept_loss:
            kept, kept_loss = counts / pick, losses.min()
        if is_late():
            break
    return kept
