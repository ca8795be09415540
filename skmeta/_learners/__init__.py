"""What is known of each learner, with a file per library: its ranges, and how its trees grow."""

from ._advice import scaling_hints
from ._growing import Grower, Stage
from ._ranges import type_matters
from ._registry import final_step, grower_of, own_values, shared_threads
from ._starts import learned_starts
from ._walk import Use, ready_space, suggest_space
from ._widening import with_values

__all__ = [
    "Grower",
    "Stage",
    "Use",
    "final_step",
    "grower_of",
    "learned_starts",
    "own_values",
    "ready_space",
    "scaling_hints",
    "shared_threads",
    "suggest_space",
    "type_matters",
    "with_values",
]
