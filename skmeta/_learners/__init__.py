"""What is known of each learner, with a file per library: its ranges, and how its trees grow."""

from ._advice import scaling_hints, unencoded_columns
from ._class_weights import class_weight_choices, rewards_rare_classes
from ._decisions import has_plain_probabilities, may_have_own_rule, probability_threshold
from ._few_rows import predict_few_rows
from ._growing import Grower, Stage
from ._objectives import better_scoring
from ._own_score import own_score
from ._plain_fits import can_cut_back, cut_back, grow_by_plain_fits
from ._ranges import type_matters
from ._registry import final_step, grower_of, kinds, own_values, shared_threads, special_reduction
from ._starts import learned_starts
from ._steps import (
    Slot,
    after_leading_slots,
    global_random_state,
    is_repeatable,
    leading_slots,
    may_change_input,
    seed_string_encoders,
)
from ._walk import Use, ready_space, space_of_choices, suggest_space
from ._widening import with_values

__all__ = [
    "Grower",
    "Slot",
    "Stage",
    "Use",
    "after_leading_slots",
    "better_scoring",
    "can_cut_back",
    "class_weight_choices",
    "cut_back",
    "final_step",
    "global_random_state",
    "grow_by_plain_fits",
    "grower_of",
    "has_plain_probabilities",
    "is_repeatable",
    "kinds",
    "leading_slots",
    "learned_starts",
    "may_change_input",
    "may_have_own_rule",
    "own_score",
    "own_values",
    "predict_few_rows",
    "probability_threshold",
    "ready_space",
    "rewards_rare_classes",
    "scaling_hints",
    "seed_string_encoders",
    "shared_threads",
    "space_of_choices",
    "special_reduction",
    "suggest_space",
    "type_matters",
    "unencoded_columns",
    "with_values",
]
