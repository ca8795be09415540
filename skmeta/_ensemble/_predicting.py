"""Pass rows through an ensemble's models, with each shared step run once."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .._learners import after_leading_slots, leading_slots, may_change_input, may_have_own_rule


@dataclass
class Node:
    """A fitted step. It is a transformer with steps after it, or else the end of one model."""

    step: Any
    needs_copy: bool
    following: list["Node"] = field(default_factory=list)
    # For the end of a model: its position among all the models, and whether it is a classifier
    # that may predict another class than its most probable one.
    position: int = 0
    may_have_own_rule: bool = False


class StepTree:
    """The models, merged where they begin with the same objects.

    Their parameters are read only once, since get_params() is slower than predicting a row.
    """

    def __init__(self, models: list[Any], are_classifiers: bool) -> None:
        self._chains = list(map(_chain, models))
        self._roots: list[Node] = []
        for position, (*transformers, last) in enumerate(self._chains):
            level = self._roots
            for step in transformers:
                if (node := next((each for each in level if each.step is step), None)) is None:
                    level.append(node := Node(step, may_change_input(step)))
                level = node.following
            has_rule = are_classifiers and may_have_own_rule(last, len(last.classes_))
            level.append(Node(last, may_change_input(last), [], position, has_rule))

    def matches(self, models: list[Any]) -> bool:
        """Tell whether it still describes these models, which a user may have replaced."""
        ours, theirs = self._chains, map(_chain, models)
        return [list(map(id, each)) for each in ours] == [list(map(id, each)) for each in theirs]

    def inputs(self, X: Any) -> Iterator[tuple[Node, Any]]:
        """Yield the end of each model, with the rows as its transformers leave them."""
        return _inputs(self._roots, X)


def _chain(model: Any) -> list[Any]:
    return [*(slot.step for slot in leading_slots(model)), after_leading_slots(model)]


def _inputs(nodes: list[Node], X: Any) -> Iterator[tuple[Node, Any]]:
    for node in nodes:
        rows = copy.deepcopy(X) if node.needs_copy else X
        if node.following:
            yield from _inputs(node.following, node.step.transform(rows))
        else:
            yield node, rows
