"""Ranges of class weights, for imbalanced classes under metrics such as F1."""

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


def rewards_rare_classes(scorer: Any) -> bool:
    """Tell whether class weights can improve this metric.

    They help only metrics of predicted labels, other than accuracy. They distort probabilities, and
    hardly change rankings.
    """
    name = getattr(getattr(scorer, "_score_func", None), "__name__", "")
    by_labels = getattr(scorer, "_response_method", None) == "predict"
    return by_labels and name not in ("accuracy_score", "zero_one_loss", "hamming_loss")


def has_class_weights(p: Params, kinds: list[str]) -> bool:
    """Tell whether the user has weighted the classes, in any of the learners' ways."""
    is_switched_on = any(str(p.get(name)).lower() not in _OFF for name in _SWITCHES)
    is_listed = any(p.get(name) is not None for name in ("class_weight", "class_weights"))
    # CatBoost refuses two kinds of class weights, even if one is neutral.
    neutral = [None] if "CatBoostClassifier" in kinds else [None, 1]
    return is_switched_on or is_listed or p.get("scale_pos_weight") not in neutral


def class_weight_ranges(p: Params, kinds: list[str], y: Any, has_own_labels: bool) -> Params:
    """Return the class weights to search.

    A wrapper may encode the labels anew, so a step inside one gets no dict of weights by label.
    """
    if y is None or type_of_target(y) not in ("binary", "multiclass"):
        return {}
    classes, counts = np.unique(np.asarray(y), return_counts=True)
    if counts.max() < _UNEVEN * counts.min() or has_class_weights(p, kinds):
        return {}
    if "CatBoostClassifier" in kinds:
        return {"auto_class_weights": one_of("None", "SqrtBalanced", "Balanced")}
    if "XGBClassifier" in kinds:
        ratio = float(f"{counts[0] / counts[1]:.2g}")
        ends = sorted([1.0, ratio])
        return {"scale_pos_weight": len(classes) == 2 and Real(ends[0], ends[1], log=True)}
    if not any("Classifier" in kind or kind.endswith("SVC") for kind in kinds):
        return {}
    # Histogram boosting reads the keys as encoded labels, from 0 up.
    are_codes = classes.tolist() == list(range(len(classes)))
    takes_dict = has_own_labels and (are_codes or "HistGradientBoostingClassifier" not in kinds)
    return {"class_weight": one_of(None, *[_halfway(classes, counts)] * takes_dict, "balanced")}


def class_weight_choices(name: str, y: Any) -> tuple[list[Any], list[Any]]:
    """Return the values of this parameter that would balance the classes: fully, and halfway.

    Each list has the preferred value first. Both are empty for any other parameter.
    """
    name = name.rpartition("__")[2]
    if name not in ("class_weight", "auto_class_weights", "scale_pos_weight") or y is None:
        return [], []
    if type_of_target(y) not in ("binary", "multiclass"):
        return [], []
    classes, counts = np.unique(np.asarray(y), return_counts=True)
    if counts.max() < _UNEVEN * counts.min():
        return [], []
    if name == "scale_pos_weight":
        return [counts[0] / counts[1]], [math.sqrt(counts[0] / counts[1])]
    if name == "auto_class_weights":
        return ["Balanced"], ["SqrtBalanced", "Balanced"]
    return ["balanced"], [_halfway(classes, counts), "balanced"]


def _halfway(classes: Any, counts: Any) -> dict[Any, float]:
    """Return square-root class weights, since full balance often overshoots under F1."""
    pairs = zip(classes.tolist(), counts, strict=True)
    return {label: round(math.sqrt(counts.max() / n_rows), 2) for label, n_rows in pairs}
