"""What is known of each learner, with a file per library: its ranges, and how its trees grow."""

from ._advice import scaling_hints
from ._decisions import may_have_own_rule, probability_threshold
from ._growing import Grower, Stage
from ._own_score import own_score
from ._plain_fits import can_cut_back, cut_back, grow_by_plain_fits
from ._ranges import type_matters
from ._registry import final_step, grower_of, own_values, shared_threads, special_reduction
from ._starts import learned_starts
from ._walk import Use, ready_space, suggest_space
from ._widening import with_values

__all__ = [
    "Grower",
    "Stage",
    "Use",
    "can_cut_back",
    "cut_back",
    "final_step",
    "grow_by_plain_fits",
    "grower_of",
    "learned_starts",
    "may_have_own_rule",
    "own_score",
    "own_values",
    "probability_threshold",
    "ready_space",
    "scaling_hints",
    "shared_threads",
    "special_reduction",
    "suggest_space",
    "type_matters",
    "with_values",
]
