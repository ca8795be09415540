"""The ranges that weigh a rare class up, for metrics that count each class's right answers."""

import math
from typing import Any

import numpy as np
from sklearn.utils.multiclass import type_of_target

from ..space._dimensions import Real
from ._ranges import Params, one_of

# Classes are uneven if the largest has this many times the rows of the smallest.
_UNEVEN = 1.5
_OTHER_WAYS = ("is_unbalance", "unbalance", "unbalanced_sets", "class_weights")


def class_weight_ranges(p: Params, kinds: list[str], y: Any, has_own_labels: bool) -> Params:
    """A step inside a wrapper may get other labels, and so cannot be told each one's weight."""
    if y is None or type_of_target(y) not in ("binary", "multiclass"):
        return {}
    classes, counts = np.unique(np.asarray(y), return_counts=True)
    names = ("class_weight", "scale_pos_weight", "auto_class_weights", *_OTHER_WAYS)
    if counts.max() < _UNEVEN * counts.min() or any(p.get(name) not in (None, 1) for name in names):
        return {}
    if "CatBoostClassifier" in kinds:
        return {"auto_class_weights": one_of("None", "SqrtBalanced", "Balanced")}
    if "XGBClassifier" in kinds:
        ratio = float(f"{counts[0] / counts[1]:.2g}")
        ends = sorted([1.0, ratio])
        return {"scale_pos_weight": len(classes) == 2 and Real(ends[0], ends[1], log=True)}
    if not any("Classifier" in kind or kind.endswith("SVC") for kind in kinds):
        return {}
    # Full balance often overshoots, as under F1. Some learners take these keys for codes.
    halfway = {
        c: round(math.sqrt(counts.max() / n), 2)
        for c, n in zip(classes.tolist(), counts, strict=True)
    }
    are_codes = classes.tolist() == list(range(len(classes)))
    takes_dict = has_own_labels and (are_codes or "HistGradientBoostingClassifier" not in kinds)
    return {"class_weight": one_of(None, *[halfway] * takes_dict, "balanced")}
