"""Search the cross-validated score itself, as the papers would."""

import copy

import numpy as np

from ..._checks import Array
from ..._surrogate import tame
from ...space._space import Candidate
from ._ledger import Ledger
from ._paired import chances, paired_estimates
from ._planner import TOP_ROWS, WHOLE, Planner
from ._rules import Rules

# With less chance to win a candidate is dropped, and with more it takes all its folds at once.
_LEAST_CHANCE, _GOOD_CHANCE = 0.05, 0.5
# Generations in a row with no new candidate, after which the optimizer counts as stuck.
_MAX_STALE_GENERATIONS = 20
_ALLOWED_STARTS = 20


class DirectPlanner(Planner):
    def __init__(self, ledger: Ledger, rules: Rules, seed: int) -> None:
        super().__init__(ledger, rules, seed)
        n_branches = len(self.space.branches)
        points = self.rng.random((n_branches * (n_branches > 1), self.space.dim))
        self._spread = self.allowed_instead(self.in_each_branch(points))
        self._optimizer = copy.deepcopy(rules.optimizer)
        self._generation: list[Candidate] = []

    def fill(self) -> None:
        self._race()
        self.begin_each(self._spread)
        if not self._generation:
            if not self._scored(self.rules.initial):
                return
            # Only the best of the user's candidates joins the population, or they could fill it.
            best = self.ledger.best
            self._start([best.candidate, *self._spread] if best else self._spread)
        for _ in range(_MAX_STALE_GENERATIONS):
            self.begin_each(self._generation)
            if not (self.wants_new and self._scored(self._generation)):
                return
            self._optimizer.tell(-self._estimates(self._generation))
            self._ask()
        self._start([])
        self.begin_any()

    def _race(self) -> None:
        ledger = self.ledger
        odds = np.ones(len(ledger.entries))
        if ledger.best is not None:
            odds = chances(tame(ledger.stage_scores), ledger.best.index)
        if self.closing:
            estimates = self._estimates([row.candidate for row in ledger.rows])
            for row in np.argsort(-estimates, kind="stable")[:TOP_ROWS]:
                if estimates[row] > -np.inf:
                    self.advance(ledger.rows[row], WHOLE)
        hopeful = np.flatnonzero(ledger.unfinished() & (odds >= _LEAST_CHANCE))
        for index in hopeful:
            entry = ledger.entries[index]
            if self.room > 0 and entry.started and not entry.running:
                self.advance(entry, WHOLE if _GOOD_CHANCE <= odds[index] < 1 else 1)

    def _scored(self, candidates: list[Candidate]) -> bool:
        """The optimizer waits for one stage of each candidate. Their races go on beside it."""
        entries = filter(None, map(self.ledger.find, candidates))
        unseen = np.asarray(np.isnan(self.ledger.stage_scores).all(axis=1))
        return not any(entry.running and unseen[entry.index] for entry in entries)

    def _start(self, candidates: list[Candidate]) -> None:
        if self.rules.allowed is not None:  # or the whole population could be refused
            candidates = [*candidates, *map(self.space.at, self.draws()[:_ALLOWED_STARTS])]
        # Centred on the origin, which several algorithms favour; that beats favouring a corner.
        self._optimizer.start(
            [(-0.5, 0.5)] * self.space.dim,
            max_evals=self.rules.expected_candidates,
            x0=np.reshape([c.point for c in candidates], (-1, self.space.dim)) - 0.5,
            random_state=self.rng,
        )
        self._ask()

    def _ask(self) -> None:
        self._generation = [self.space.at(point + 0.5) for point in self._optimizer.ask()]

    def _estimates(self, candidates: list[Candidate]) -> Array:
        """Return the mean scores, estimated where need be; minus infinity if there is none."""
        ledger = self.ledger
        scores = np.array([entry.score for entry in ledger.entries])
        if ledger.best is not None:
            estimates = paired_estimates(tame(ledger.stage_scores), ledger.best.index)
            seen = ~np.isnan(ledger.stage_scores).all(axis=1)
            scores = np.where(ledger.unfinished() & seen, estimates, scores)
        return np.array([scores[e.index] if e else -np.inf for e in map(ledger.find, candidates)])
