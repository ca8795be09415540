"""Time the untuned model on few rows and few trees, so that no costly fit is begun blind."""

import logging
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.stats import qmc

from ...space._space import Candidate
from ._rules import GROWTH, Rules
from ._timetable import Timetable

# Takes a candidate, a fraction of the rows and the seconds after which to add no more trees.
# Returns the seconds that all of its trees would take, or None if it failed.
Probe: TypeAlias = Callable[[Candidate, float, float], float | None]

# As fractions of the time: for a probe's trees, for any one probe, and for all of them.
_FOR_TREES, _FOR_ONE, _FOR_ALL = 0.004, 0.03, 0.2
# Time is taken to grow with the rows no faster than this power of them.
_STEEPEST = 2.2
_MOST_ALTERNATIVES = 12

logger = logging.getLogger("skmeta")


def probe_costs(probe: Probe, rules: Rules, timetable: Timetable) -> None:
    costs, deadline = timetable.costs, timetable.deadline

    def has_time() -> bool:
        return deadline.elapsed < _FOR_ALL * deadline.total

    def measure(candidate: Candidate, fraction: float) -> float | None:
        seconds = probe(candidate, fraction, _FOR_TREES * deadline.total)
        logger.info("probed %s on %.2g of a fold: %s s", candidate.params, fraction, seconds)
        return None if seconds is None else max(seconds, 1e-6)

    def fits_in_time(candidate: Candidate) -> bool:
        least = math.exp(costs.at_least(candidate.point[None], 1.0)[0][0])
        return timetable.duration(rules.n_splits + 1, least) <= deadline.left

    by_branch: dict[int, list[tuple[float, float]]] = {}
    for own in rules.own:
        if (not by_branch or has_time()) and (
            times := _grow_probes(own, measure, rules, timetable)
        ):
            by_branch[own.branch] = times
    if not by_branch or any(map(fits_in_time, rules.own)):
        return
    # Nothing that is known can be finished, so learn which settings are cheaper.
    design = qmc.LatinHypercube(rules.space.dim, seed=0).random(_MOST_ALTERNATIVES)
    for candidate in map(rules.space.at, design):
        if has_time() and candidate.branch in by_branch and rules.constraint.allows(candidate):
            fraction, own_seconds = by_branch[candidate.branch][-2:][0]
            if seconds := measure(candidate, fraction):
                whole = costs.in_full(rules.own[candidate.branch]) * seconds / own_seconds
                costs.note(candidate, 1.0, whole, rough=True)


def _grow_probes(
    own: Candidate,
    measure: Callable[[Candidate, float], float | None],
    rules: Rules,
    timetable: Timetable,
) -> list[tuple[float, float]]:
    """Add rows until a whole fold is cheap for certain, or can be foretold. Return the times."""
    deadline, power = timetable.deadline, 1.0
    times: list[tuple[float, float]] = []
    for fraction in rules.probes:
        before = deadline.elapsed
        if (seconds := measure(own, fraction)) is not None:
            if times:
                slope = math.log(seconds / times[-1][1]) / math.log(fraction / times[-1][0])
                power = float(np.clip(slope, 0, _STEEPEST))
            times.append((fraction, seconds))
            if timetable.duration(rules.n_splits, seconds / fraction**2) < deadline.total / 2:
                break
        next_one = min(seconds or math.inf, deadline.elapsed - before) * GROWTH ** max(power, 1)
        if len(times) != 1 and next_one > _FOR_ONE * deadline.total:
            break
    if times:
        timetable.costs.foretell(own, *times[-1], power)
    return times
