"""The ranges that weigh a rare class up, for metrics that count each class's right answers."""

import math
from typing import Any

import numpy as np
from sklearn.utils.multiclass import type_of_target

from ..space._dimensions import Real
from ._ranges import Params, one_of

# Classes are uneven if the largest has this many times the rows of the smallest.
_UNEVEN = 1.5
_OFF = ("none", "false", "0", "-")
_SWITCHES = ("is_unbalance", "unbalance", "unbalanced_sets", "auto_class_weights")


def _has_weights(p: Params, kinds: list[str]) -> bool:
    """Tell whether the user has weighted the classes, in any of the learners' ways."""
    is_switched_on = any(str(p.get(name)).lower() not in _OFF for name in _SWITCHES)
    is_listed = any(p.get(name) is not None for name in ("class_weight", "class_weights"))
    # CatBoost refuses a second way even beside a neutral one.
    neutral = [None] if "CatBoostClassifier" in kinds else [None, 1]
    return is_switched_on or is_listed or p.get("scale_pos_weight") not in neutral


def class_weight_ranges(p: Params, kinds: list[str], y: Any, has_own_labels: bool) -> Params:
    """A step inside a wrapper may get other labels, and so cannot be told each one's weight."""
    if y is None or type_of_target(y) not in ("binary", "multiclass"):
        return {}
    classes, counts = np.unique(np.asarray(y), return_counts=True)
    if counts.max() < _UNEVEN * counts.min() or _has_weights(p, kinds):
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
