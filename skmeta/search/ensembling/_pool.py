"""What is kept of the fits, within a bound on memory."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..._ensemble import greedy_weights
from ..planning._history import History, Trial, pick_metric
from ..running._keeping import Keep
from ..running._pickling import originals_in
from ._choosing import rows_that_fit
from ._judge import Judge

MOST_BYTES = 2**30
# Of each branch, only this many of the best rows can be members.
_MOST_ROWS = 20
_PLANNING_ROWS, _PLANNING_PICKS = 5_000, 8


def opinion_at(trial: Trial, fold: int) -> Array | None:
    opinions = trial.kept[fold].opinions if fold in trial.kept else {}
    return opinions.get(trial.length, opinions.get(None))


def size_of(trial: Trial) -> int:
    return sum(kept.n_bytes for kept in trial.kept.values())


@dataclass(kw_only=True)
class Pool:
    judge: Judge
    most_members: int
    # False where the members will be fitted again on all rows anyway.
    keeps_models: bool

    def eligible(self, history: History) -> list[Trial]:
        """Return the complete rows that may be members, best first."""
        complete = [row for row in history.rows if row.complete and _is_whole(row)]
        return _best_of_each_branch(sorted(complete, key=lambda row: -row.score))

    def part_of_memory(self, row: Trial) -> float:
        """Count the models that were dropped too."""
        dropped = sum(kept.model_bytes for kept in row.kept.values() if kept.model is None)
        return (size_of(row) + dropped) / MOST_BYTES

    def request(self, history: History, trial: Trial, fold: int) -> Keep:
        """Say what a worker is to send back. A model that scores below many others is not."""
        alike = [t for t in history.rows if t.candidate.branch == trial.candidate.branch]
        scores = sorted(_score(t, fold, history) for t in alike if t.complete and _is_whole(t))
        is_contested = len(scores) >= _MOST_ROWS and not trial.outcomes
        return Keep(
            classes=self.judge.classes,
            most_bytes=MOST_BYTES // history.n_splits if self.keeps_models else 0,
            least_score=scores[-_MOST_ROWS] if is_contested else -math.inf,
            metric=history.metric,
            originals=originals_in(trial.candidate.params),
        )

    def tidy(self, history: History) -> None:
        """Drop what can no longer be chosen, and then the least promising until the rest fits."""
        holders = [row for row in history.rows if row.kept]
        waiting = [row for row in holders if not row.complete and _is_whole(row)]
        scores = _levelled_scores(history, waiting)
        waiting = _best_of_each_branch(sorted(waiting, key=lambda row: -scores[row]))
        eligible = self.eligible(history)
        for row in set(holders).difference(waiting, eligible):
            row.kept = {}
        for row in eligible:
            row.kept = {fold: kept.at(row.length) for fold, kept in row.kept.items()}
        scores |= {row: row.score for row in eligible}
        worst_first = sorted([*waiting, *eligible], key=lambda row: (row.running, scores[row]))
        excess = sum(map(size_of, worst_first)) - MOST_BYTES
        for keeps_opinions in (True, False):
            for row in worst_first:
                if excess > 0:
                    excess -= size_of(row)
                    row.kept = {
                        f: k._replace(model=None) for f, k in row.kept.items() if keeps_opinions
                    }
                    excess += size_of(row)

    def wanted(self, history: History) -> list[Trial]:
        """Return the unfinished rows that an ensemble on one of their folds would have."""
        weights: dict[Trial, float] = {}
        rows = [row for row in history.rows if row.kept and _is_whole(row)]
        for fold in {next(iter(row.outcomes)) for row in rows if not row.complete}:
            opinions = {row: opinion_at(row, fold) for row in rows}
            known = {row: each for row, each in opinions.items() if each is not None}
            if len(known) < 2:
                continue
            tested, n_rows = (
                self.judge.tests[fold],
                rows_that_fit(list(known.values()), _PLANNING_ROWS),
            )
            some = slice(None, None, math.ceil(len(tested) / n_rows))
            guide = self.judge.guide(tested[some], quick=True)
            stack = np.array([guide.reduce(each[some]) for each in known.values()])
            found = greedy_weights(stack, guide.loss, _PLANNING_PICKS, self.most_members)
            weights |= {r: w for r, w in zip(known, found, strict=True) if w and not r.complete}
        return sorted(weights, key=lambda row: -weights[row])


def _is_whole(row: Trial) -> bool:
    """A failed fit may have a score, by error_score, but has no model."""
    return row.sound and not any(outcome.error for outcome in row.outcomes.values())


def _score(trial: Trial, fold: int, history: History) -> float:
    return pick_metric(trial.result(fold).test, history.metric)


def _levelled_scores(history: History, rows: list[Trial]) -> dict[Trial, float]:
    """Folds differ in how hard they are, which the best row shows."""
    best = history.best

    def ease(fold: int) -> float:
        return _score(best, fold, history) - best.score if best else 0.0

    return {r: float(np.mean([_score(r, f, history) - ease(f) for f in r.outcomes])) for r in rows}


def _best_of_each_branch(ranked: list[Trial]) -> list[Trial]:
    by_branch: dict[int, list[Trial]] = defaultdict(list)
    for row in ranked:
        by_branch[row.candidate.branch].append(row)
    return [row for row in ranked if row in by_branch[row.candidate.branch][:_MOST_ROWS]]
