"""Let the strategy search the cross-validated score itself, as the papers would."""

import copy

import numpy as np

from ...space._space import Candidate
from ._plan import Plan
from ._proposers import Draws
from ._racing import estimated_scores

# Generations in a row with no new candidate, after which the optimizer counts as stuck.
_MAX_STALE_GENERATIONS = 20
_ALLOWED_STARTS = 20


class Direct:
    def __init__(self, draws: Draws) -> None:
        self._draws, self._rules, self._history = draws, draws.rules, draws.history
        space = self._rules.space
        n_spread = len(space.branches) * (len(space.branches) > 1)
        self._spread = draws.across_branches(draws.rng.random((n_spread, space.dim)))
        self._optimizer = copy.deepcopy(self._rules.optimizer)
        self._generation: list[Candidate] = []

    def __call__(self, plan: Plan) -> None:
        plan.begin_each(self._spread, "the design", informed=False)
        if not self._generation:
            if not self._scored(self._rules.initial):
                return
            # Only the best of the user's candidates joins the population, or they could fill it.
            best = self._history.best
            self._start([*([best.candidate] if best else []), *self._spread, *self._rules.learned])
        for _ in range(_MAX_STALE_GENERATIONS):
            plan.begin_each(self._generation, "the strategy", informed=self._optimizer.n_evals_ > 0)
            if not (plan.wants_new and self._scored(self._generation)):
                return
            scores, trials = (
                estimated_scores(self._history),
                map(self._history.find, self._generation),
            )
            self._optimizer.tell(np.array([-scores[t.index] if t else np.inf for t in trials]))
            self._ask()
        self._start([])
        self._draws(plan)

    def _scored(self, candidates: list[Candidate]) -> bool:
        """The optimizer waits for one stage of each candidate. Their races go on beside it."""
        trials = filter(None, map(self._history.find, candidates))
        unseen = np.asarray(np.isnan(self._history.stage_scores).all(axis=1))
        return not any(trial.running and unseen[trial.index] for trial in trials)

    def _start(self, candidates: list[Candidate]) -> None:
        space = self._rules.space
        if self._rules.constraint.rule is not None:  # or the whole population could be refused
            candidates = [*candidates, *map(space.at, self._draws.some()[:_ALLOWED_STARTS])]
        # Centred on the origin, which several algorithms favour; that beats favouring a corner.
        self._optimizer.start(
            [(-0.5, 0.5)] * space.dim,
            max_evals=self._rules.expected_candidates,
            x0=np.reshape([c.point for c in candidates], (-1, space.dim)) - 0.5,
            random_state=self._draws.rng,
        )
        self._ask()

    def _ask(self) -> None:
        self._generation = [self._rules.space.at(point + 0.5) for point in self._optimizer.ask()]
