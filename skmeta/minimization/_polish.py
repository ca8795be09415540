"""Refine a constrained problem's points with local solvers, which see each constraint apart."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import Any

import numpy as np
from numpy.random import Generator

from .._checks import Array
from ._batch import INFEASIBLE
from ._box import Box
from ._constraints import Constraints
from ._linear_steps import linearize
from ._projected_descent import ProjectedDescent
from ._resolution import Resolution, measure_resolution
from ._run import Run
from ._slsqp import RESERVE, Slsqp

# The shares of the budget at which a polish begins, and the share that it may spend.
_POLISH_AT = (0.02, 0.1, 0.3, 0.6, 0.9)
_SHARE = 0.1
# On a small budget, a polish gets enough for this many gradient steps, up to this share of the
# budget, since it gains faster than any other phase.
_LEAST_STEPS, _LARGEST_SHARE = 30, 0.6
# Then other starts get so many evaluations per variable, kept between these two fractions of the
# budget. A start is begun only if what is left pays for a few slopes.
_FOR_OTHER_STARTS, _OTHERS_PER_DIM, _LEAST_SLOPES = (0.03, 0.25), 150, 3
# With rounded output, a solve that has moved this fraction of a reach may find a finer resolution.
_FAR = 0.03
# Beyond these numbers of variables, SLSQP is slow, and the probes of a linear model fill memory.
_MAX_SLSQP_VARIABLES, _MAX_LINEARIZED = 200, 1_000
# A solve is repeated if it has changed the reach of a variable by this factor.
_RESCALE = 30
# Neighbours that change two integers grow as a square, so only so many are tried.
_MOST_PAIRS = 100
# How often integers that gave no record are corrected by a new linear model.
_MOST_MENDINGS = 2
# Enough to find a point within a kept constraint that leaves a few percent of the box.
_MOST_DRAWS = 50


class Polisher:
    def __init__(self, run: Run, budget: int, constraints: Constraints, rng: Generator) -> None:
        self._run, self._box, self._rng = run, run.box, rng
        self._keep_inside = constraints.keeps_feasible
        self._first, self._budget, self._due = run.nfev, budget, list(_POLISH_AT)
        self._is_smooth = True
        # The values of the integers for which the continuous variables have been solved.
        self._tried: set[tuple[float, ...]] = set()
        least = min(_LEAST_STEPS * (run.box.free.sum() + 1), _LARGEST_SHARE * budget)
        self._allowed = round(max(_SHARE * budget, least))
        self._resolution: Resolution | None = None

    def polish_if_due(self, latest: Array, has_value: bool) -> None:
        """The first polish starts at the best point; later ones at the latest, for variety."""
        run = self._run
        used = max((run.nfev - self._first) / self._budget, run.time_used())
        if not self._due or used < self._due[0]:
            return
        start = latest if has_value and len(self._due) < len(_POLISH_AT) else run.x
        del self._due[0]
        until, n_continuous = run.nfev + self._allowed, self._box.continuous.sum()
        start = self._start_with_a_value(start)
        n_integers = (self._box.integers & self._box.free).sum()
        is_linearized = n_integers > 0 and max(n_integers, n_continuous) <= _MAX_LINEARIZED
        if is_linearized and n_continuous and not self._tried:
            # A small budget may hold only one solve, so it should have likely integers.
            model = linearize(run, start)
            guess = model.best_point(np.inf) if model else None
            start = start if guess is None else np.clip(guess, self._box.lower, self._box.upper)
        if is_linearized:
            self._solve_and_mend(start, until)
            self._take_linear_steps(until)
        else:
            self._solve(start, until)
        if is_linearized and n_continuous:
            self._try_neighbours(until)
        if n_continuous:
            until = min(run.nfev + self._for_other_starts(), run.max_evals - RESERVE)
            while until - run.nfev > _LEAST_SLOPES * n_continuous:
                self._solve(self._other_start(), until)

    def _for_other_starts(self) -> int:
        """Return the evaluations for random starts.

        With integers, or functions that fail or look discontinuous, the portfolio uses them better.
        """
        least, most = (share * self._budget for share in _FOR_OTHER_STARTS)
        is_smooth = self._is_smooth and not (self._box.integers & self._box.free).any()
        wanted = _OTHERS_PER_DIM * self._box.free.sum() if is_smooth else 0
        return int(np.clip(wanted, least, most))

    def _other_start(self) -> Array:
        """Draw all of the best point's variables again, or a few."""
        box, rng, best = self._box, self._rng, self._run.x
        reach = box.upper - box.lower
        reach = np.where(box.is_open, np.maximum(box.reach(best), box.integers), reach)
        drawn = rng.uniform(
            np.maximum(box.lower, best - reach), np.minimum(box.upper, best + reach)
        )
        count = len(best) if rng.random() < 0.5 else rng.integers(1, 4)
        return box.round(np.where(rng.permutation(len(best)) < count, drawn, best))

    def _take_linear_steps(self, until: int) -> None:
        """Go on from the best point while the answers of a linear model gain."""
        run, box, most_steps, gained = self._run, self._box, np.inf, True
        while gained and run.nfev + (box.free * (1 + box.integers)).sum() < until:
            start = run.x
            model = linearize(run, start)
            cost, gained = run.cost, run.x is not start and not box.continuous.any()
            while model and most_steps >= 1 and run.cost == cost and run.nfev < until:
                if (point := model.best_point(most_steps)) is None:
                    break
                point = np.clip(point, box.lower, box.upper)
                if box.continuous.any():
                    self._solve_and_mend(point, until)
                else:
                    run.evaluate(point[None])
                # Fewer steps at once stray less from where the model holds.
                most_steps = model.steps_to(point) * (2 if run.cost < cost else 0.5)
            gained |= run.cost < cost
            most_steps = max(most_steps, 4)

    def _try_neighbours(self, until: int) -> None:
        """Change one or two integers and solve again, for as long as that gains."""
        run, integers, cost = self._run, self._box.integers, np.inf
        while run.cost < cost and run.nfev < until:
            cost, (singles, pairs) = run.cost, _integer_neighbours(run.x, self._box)
            singles = [each for each in singles if tuple(each[integers]) not in self._tried]
            if singles := singles[: until - run.nfev]:  # the most promising are solved first
                singles = [singles[k] for k in run.evaluate(np.array(singles))[1].argsort()]
            for point in chain(singles, pairs):
                if tuple(point[integers]) not in self._tried and run.nfev < until:
                    self._solve(point, until)
                    if run.cost < cost:
                        break

    def _start_with_a_value(self, start: Array) -> Array:
        """Draw unrepaired points until one has a value.

        If every point so far violated a `keep_feasible` constraint, `fun` has not been called.
        """
        run = self._run
        for _ in range(_MOST_DRAWS if self._keep_inside and np.isnan(run.best.fun) else 0):
            point = self._other_start()
            if np.isfinite(run.evaluate(point[None], repair=False)[0].values[0]):
                return point
        return start

    def _solve_and_mend(self, point: Array, until: int) -> None:
        """Solve for the continuous variables, and choose other integers if that fails.

        Integers from a distant linearization may allow no feasible point, so the new ones come from
        a linearization at the solve's last point.
        """
        run, box, cost = self._run, self._box, self._run.cost
        for attempt in range(_MOST_MENDINGS + 1):
            end = self._solve(point, until)
            if attempt == _MOST_MENDINGS or not box.continuous.any():
                return
            is_record = run.cost < cost and run.cost < INFEASIBLE
            model = None if is_record else linearize(run, end)
            guess = model.best_point(np.inf) if model else None
            if guess is None or tuple(guess[box.integers]) in self._tried:
                return
            point = np.clip(guess, box.lower, box.upper)

    def _solve(self, point: Array, until: int) -> Array:
        """Solve for the continuous variables.

        Return SLSQP's last iterate or, after projected descent, the run's best point.
        """
        run, free = self._run, self._box.continuous
        self._tried.add(tuple(point[self._box.integers]))
        while free.any():
            cost, reach = run.cost, self._box.reach(point)
            # The error of rounded output changes with its size, so it is measured each time.
            if not (self._resolution and self._resolution.is_exact):
                found = measure_resolution(run, point, reach, self._rng)
                self._resolution = found or self._resolution
            resolution = self._resolution or Resolution()
            kind = Slsqp if free.sum() <= _MAX_SLSQP_VARIABLES else ProjectedDescent
            solver = kind(run, point, reach, until, self._keep_inside, resolution)
            solver.solve()
            self._is_smooth &= solver.is_smooth
            distance = np.abs(run.x - point)[free] / reach[free]
            point = run.x
            change = np.abs(np.log(self._box.reach(point)[free] / reach[free])).max()
            has_moved = change > np.log(_RESCALE) or (
                not resolution.is_exact and distance.max() > _FAR
            )
            # An infeasible cost grows with the violation. Fresh slopes may remove what is left.
            nears_feasibility = INFEASIBLE <= run.cost < cost / 2
            if not (run.cost < cost and (has_moved or nears_feasibility)):
                return solver.end if isinstance(solver, Slsqp) else point
        return point


def _integer_neighbours(point: Array, box: Box) -> tuple[list[Array], Iterator[Array]]:
    """Return the points that differ in one integer, and those that differ in two."""
    moves = [
        (column, value)
        for column in np.flatnonzero(box.integers)
        for value in (
            np.arange(box.upper[column] + 1)
            if box.unordered[column]
            else point[column] + np.array([-1, 1])
        )
        if box.lower[column] <= value <= box.upper[column] and value != point[column]
    ]
    pairs = (pair for pair in combinations(moves, 2) if pair[0][0] != pair[1][0])

    def changed(*changes: tuple[Any, float]) -> Array:
        neighbour = point.copy()
        for column, value in changes:
            neighbour[column] = value
        return neighbour

    return list(map(changed, moves)), (changed(*pair) for pair in islice(pairs, _MOST_PAIRS))
