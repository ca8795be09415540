"""Check the argument `ensemble`, and refuse it where averaging would mean nothing."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.utils import get_tags

from ..._checks import is_integer, to_numpy
from .._arguments import Arguments
from .._metrics import Metrics
from .._sklearn import count_rows
from ..running._fitting import FoldFitter
from ..running._folds import Folds
from ..running._pickling import originals_in
from ._judge import Judge
from ._pool import Pool

_USUAL_MEMBERS = 8
# Models of folds that train on less of the rows than this lose more than their mean wins.
_LEAST_TRAINED = 0.6


def count_members(search: Arguments, y: Any) -> int:
    """Return the most members, or 0 for no ensemble."""
    wanted, estimator = search.ensemble, search.estimator
    if isinstance(wanted, bool | np.bool_):
        wanted = _USUAL_MEMBERS * int(wanted)
    elif not is_integer(wanted) or wanted < 1:
        raise ValueError(
            f"ensemble must be True, False or the most members, from 1 up; got {wanted!r}."
        )
    cause = None
    if not search.refit or callable(search.refit):
        cause = f"an ensemble needs refit=True or a metric's name; got refit={search.refit!r}"
    elif not (is_classifier(estimator) or is_regressor(estimator)) or y is None:
        cause = "only the predictions of a classifier or a regressor, fitted to y, can be averaged"
    elif is_classifier(estimator) and np.shape(y)[1:] not in ((), (1,)):
        cause = "it cannot average classifiers of several outputs"
    if wanted and cause:
        raise ValueError(
            f"ensemble={search.ensemble!r} cannot be used, as {cause}. Leave it False."
        )
    return int(wanted)


def make_pool(most_members: int, fitter: FoldFitter, folds: Folds, metrics: Metrics) -> Pool:
    estimator, n_splits = fitter.estimator, len(folds.whole)
    trained = np.mean([folds.training_rows(fold) for fold in range(n_splits)])
    is_short = trained < _LEAST_TRAINED * count_rows(fitter.X) or n_splits == 1
    fitter.originals = originals_in([estimator, fitter.routed.fit])
    judge = Judge(
        X=fitter.X,
        y=fitter.y,
        classes=np.unique(to_numpy(fitter.y)) if is_classifier(estimator) else None,
        scorer=fitter.scorer,
        routed=fitter.routed,
        metric=lambda: metrics.guide,
    )
    # A fold's model of a precomputed kernel takes only that fold's columns.
    refits = is_short or folds.in_time_order or get_tags(estimator).input_tags.pairwise
    return Pool(judge=judge, folds=folds, most_members=most_members, keeps_models=not refits)
