"""Judge unfinished candidates against the best one, fold by fold."""

import numpy as np
from scipy.special import ndtr

from ..._checks import Array

_PEERS = 10


def paired_estimates(scores: Array, best: int) -> Array:
    """Return the best row's mean, plus each row's mean difference from it where both are seen."""
    differences = scores - scores[best]
    seen = ~np.isnan(differences)
    return scores[best].mean() + np.where(seen, differences, 0).sum(axis=1) / np.maximum(
        seen.sum(axis=1), 1
    )


def chances(scores: Array, best: int) -> Array:
    """Return each row's chance to end above the best row, by a test on their differences."""
    differences = scores - scores[best]
    seen, n_stages = (~np.isnan(scores)).sum(axis=1), scores.shape[1]
    margins = paired_estimates(scores, best) - scores[best].mean()
    # Poor candidates vary far more than close rivals do, so only the latter set the scale.
    rivals = [row for row in np.argsort(-margins, kind="stable") if seen[row] > 1 and row != best][
        :_PEERS
    ]
    if not rivals:
        return np.ones(len(scores))
    variance = np.nanvar(differences[rivals], axis=1, ddof=1).mean()
    errors = np.sqrt(variance * (1 / np.maximum(seen, 1) - 1 / n_stages))
    with np.errstate(over="ignore"):
        return ndtr(margins / (errors + 1e-300))
