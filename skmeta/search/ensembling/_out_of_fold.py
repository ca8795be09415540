"""Put the out-of-fold predictions of several folds in the order of the rows."""

import numpy as np

from ..._checks import Array


def in_row_order(tests: list[Array], predictions: list[Array], n_rows: int) -> Array:
    """A row that several folds tested gets their mean, and one that none tested gets NaN."""
    total, counts = np.zeros((n_rows, *predictions[0].shape[1:])), np.zeros(n_rows)
    for rows, values in zip(tests, predictions, strict=True):
        np.add.at(total, rows, values)
        np.add.at(counts, rows, 1)
    total[counts == 0] = np.nan
    total /= np.maximum(counts, 1).reshape(-1, *[1] * (total.ndim - 1))
    return total
