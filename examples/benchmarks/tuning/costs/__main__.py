"""Measure what a search costs in time, memory and lost work."""

from ...common import read_options, run_part
from .kills import kills
from .memory import ensemble_memory, large_data
from .overhead import overhead, reused_steps
from .real_workers import real_workers
from .wide_machines import wide_machines

PARTS = (
    ensemble_memory,
    large_data,
    overhead,
    reused_steps,
    wide_machines,
    real_workers,
    kills,
)

if __name__ == "__main__":
    run_part(read_options(__doc__, runs=None), PARTS)
