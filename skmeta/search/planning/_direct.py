"""Let the strategy search the cross-validated score itself, in short runs about the best so far."""

import copy

import numpy as np

from ..._checks import Array
from ...space._space import Candidate
from ._plan import Plan
from ._proposers import Draws
from ._racing import estimated_scores
from ._window import Window

# Generations in a row with no new candidate, after which the optimizer counts as stuck.
_MAX_STALE_GENERATIONS = 20
_ALLOWED_STARTS = 20
# The budget is divided into about so many runs, of at least and at most so many candidates.
_RUNS, _SHORTEST, _LONGEST = 7, 10, 35
# Each run starts from the best so far, and five others.
_POPULATION, _LEAST_GENERATIONS = 6, 3


class Direct:
    def __init__(self, draws: Draws) -> None:
        self._draws, self._rules, self._history = draws, draws.rules, draws.history
        space = self._rules.space
        n_spread = len(space.branches) * (len(space.branches) > 1)
        self._spread = draws.across_branches(draws.rng.random((n_spread, space.dim)))
        self._optimizer = copy.deepcopy(self._rules.optimizer)
        population = self._optimizer.get_params().get("population_size") or 0
        usual = min(max(self._rules.expected_candidates // _RUNS, _SHORTEST), _LONGEST)
        self._run_length = max(usual, _LEAST_GENERATIONS * population)
        if self._optimizer.get_params().get("population_size", 0) is None:
            self._optimizer.set_params(population_size=_POPULATION)
        self._window = Window.whole(space)
        self._generation: list[Candidate] = []
        # The candidates of the present run.
        self._tried: list[Candidate] = []

    def __call__(self, plan: Plan) -> None:
        plan.begin_each(self._spread, "the design", informed=False)
        if not self._generation:
            if not self._scored(self._rules.initial):
                return
            # Only the best of the user's candidates joins the population, or they could fill it.
            best = self._history.best
            self._start([*([best.candidate] if best else []), *self._spread, *self._rules.learned])
        for _ in range(_MAX_STALE_GENERATIONS):
            is_informed = bool(self._tried) or not self._window.is_whole
            plan.begin_each(self._generation, "the strategy", informed=is_informed)
            if not (plan.wants_new and self._scored(self._generation)):
                return
            self._optimizer.tell(self._losses(self._generation))
            self._tried += self._generation
            if len(self._tried) >= self._run_length:
                self._move_on()
            else:
                self._ask()
        self._window = Window.whole(self._rules.space)
        self._start([])
        self._draws(plan)

    def _scored(self, candidates: list[Candidate]) -> bool:
        """The optimizer waits for their races to end, or it would follow one fold's luck."""
        return not any(t.running for t in map(self._history.find, candidates) if t)

    def _losses(self, candidates: list[Candidate]) -> Array:
        scores, trials = estimated_scores(self._history), map(self._history.find, candidates)
        return np.array([-scores[trial.index] if trial else np.inf for trial in trials])

    def _move_on(self) -> None:
        losses = self._losses(self._tried)
        order = losses.argsort(kind="stable")[: np.isfinite(losses).sum()]
        ranked = [self._tried[index] for index in order]
        if ranked:
            points = np.array([candidate.point for candidate in ranked])
            self._window = self._window.moved(self._rules.space, points)
        self._start([] if self._window.is_whole else ranked[:1])

    def _start(self, candidates: list[Candidate]) -> None:
        space = self._rules.space
        if self._rules.constraint.rule is not None:  # or the whole population could be refused
            candidates = [*candidates, *map(space.at, self._draws.some()[:_ALLOWED_STARTS])]
        self._optimizer.start(
            [(-1, 1)] * space.dim,
            max_evals=self._run_length,
            x0=self._window.seen(np.reshape([c.point for c in candidates], (-1, space.dim))),
            random_state=self._draws.rng,
        )
        self._tried = []
        self._ask()
        # Rounding, or the window's edge, would make new candidates of them.
        self._generation[: len(candidates)] = candidates[: len(self._generation)]

    def _ask(self) -> None:
        points = self._window.points(self._optimizer.ask())
        self._generation = [self._rules.space.at(point) for point in points]
