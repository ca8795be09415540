"""The planner's settings. They are frozen, and an ablation passes in a changed copy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tactics:
    # The candidates of the opening design, beside one per parameter.
    design_size: int = 14
    # Left alone, the model now and then stays in the wrong region.
    detour_fraction: float = 0.2
    # Between proposals, per parameter. Without it, fits are spent on near copies of the leader.
    least_distance: float = 0.003
    # Candidates start on different folds, so that no one fold steers the search.
    rotates_folds: bool = True
    # A booster stops once its curve has levelled off.
    stops_early: bool = True
    # It also stops if its curve cannot catch the leader's.
    stops_laggards: bool = True
    # Candidates that were learned from other data open the search.
    uses_learned: bool = True

    # By the clock, the design ends once it has used this much of the time and has five trials.
    design_time: float = 0.15
    # Time is short when finishing the leader would take this much of what is left. Candidates
    # then meet on one fold, and the leader is finished last.
    short_time: float = 0.12
    # A fit that may take under this much of the leader's time is unlikely to beat it.
    least_rival_time: float = 0.3
    # A first fit that can stop between trees leaves time for this many more, and a winner.
    least_rivals: int = 3
    # Where the time cuts boosters short, learned candidates get faster learning rates.
    hurries: bool = True
    # The learned list ends once it has used this much of the time.
    learned_time: float = 0.5

    # For an ensemble, rows that it would take are finished, once this much of the time is used.
    finishes_members: bool = True
    looking_time: float = 0.3
