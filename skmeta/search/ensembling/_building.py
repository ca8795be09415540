"""Build the ensemble from the history, once the loop has ended."""

import math
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing as take  # public, despite its name

from ..._ensemble import EnsembleClassifier, EnsembleRegressor
from ..._learners import final_step, grower_of
from ..._workers import Workers
from .._sklearn import configured
from ..planning._deadline import Deadline
from ..planning._history import Fit, History, Outcome, Trial, pick_metric
from ..running._fitting import FoldFitter, Order
from ._choosing import choose_weights
from ._pool import Pool, opinion_at, size_of

_TIMED_ROWS = 200


@dataclass
class Blend:
    """What a summary says of the ensemble."""

    weights: dict[int, float] = field(default_factory=dict)
    # On rows that the choice never saw: the score of the blend, and of the best single candidate.
    score: float = math.nan
    single_score: float = math.nan
    # Why the winner stands alone, if it does.
    remark: str | None = None
    temperature: float = 1.0
    n_models: int = 1
    n_bytes: int = 0
    # The seconds that it takes to predict some rows, and that one of the winner's models takes.
    seconds: tuple[float, float] | None = None


@dataclass(kw_only=True)
class Builder:
    history: History
    pool: Pool
    fitter: FoldFitter
    deadline: Deadline | None
    # Returns the workers. It is called only if there is something to fit.
    connect: Callable[[], Workers]
    # The rows that a checkpoint held, which came with no models.
    restored: set[Trial]

    def build(self, winner: Trial) -> tuple[Any, Blend]:
        """Return no estimator where the winner is better refitted as usual."""
        rows = self._with_opinions(winner)
        if winner not in rows:
            return None, Blend(remark="its predictions could not be kept")
        blend = self._weigh(rows, winner)
        members = [row for row in rows if row.row in blend.weights]
        if not members:
            return None, blend
        classes = self.pool.judge.classes
        for row in set(self.history.rows).difference(members):
            row.kept = {}
        on_folds = self._restore_models(members)
        ensemble = (EnsembleRegressor if classes is None else EnsembleClassifier)(
            [configured(self.fitter.estimator, self.history.scored(row).params) for row in members],
            [blend.weights[row.row or 0] for row in members],
            min(self.history.n_splits, 10) if on_folds else None,
        )
        if blend.temperature != 1:
            ensemble.set_params(temperature=blend.temperature)
        blend.n_bytes = sum(map(size_of, members)) if on_folds else 0
        if on_folds:
            ensemble._adopt([self._models(row) for row in members], classes)
        else:
            for row in members:
                row.kept = {}
            ensemble.fit(self.fitter.X, self.fitter.y, **self.fitter.routed.fit)
        blend.n_models = sum(map(len, ensemble.estimators_))
        blend.seconds = self._seconds(ensemble), self._seconds(ensemble.estimators_[0][0])
        return ensemble, blend

    def _fit_again(self, fits: list[Fit]) -> None:
        tasks = []
        for row, fold in fits:
            keep = self.pool.request(self.history, row, fold)
            order = Order(self.history.scored(row).params, fold, forgiving=True, keep=keep)
            tasks.append((fold, order))
        for index, outcome in self.connect().run(tasks) if tasks else ():
            if isinstance(outcome, Outcome) and outcome.kept:
                fits[index].trial.kept[fits[index].fold] = outcome.kept
                self.pool.tidy(self.history)

    def _with_opinions(self, winner: Trial) -> list[Trial]:
        """Return the rows to choose among. By the clock there is no time to fit many again."""
        rows, folds = self.pool.eligible(self.history), range(self.history.n_splits)
        rows = sorted({*rows, winner}, key=lambda row: (row is not winner, -row.score, row.row))
        due = [r for r in rows if r is winner or r in self.restored or self.deadline is None]
        self._fit_again([Fit(r, f) for r in due for f in folds if opinion_at(r, f) is None])
        whole = [r for r in rows if all(opinion_at(r, fold) is not None for fold in folds)]
        if not self.pool.keeps_models:
            return whole
        return [r for r in whole if r in due or self._has_models(r)]

    def _weigh(self, rows: list[Trial], winner: Trial) -> Blend:
        judge, deadline = self.pool.judge, self.deadline
        opinions: Any = [[opinion_at(r, f) for f in range(self.history.n_splits)] for r in rows]
        try:
            alone = judge.mean_score(opinions[0])
            weights, temperature, score = choose_weights(
                judge,
                opinions,
                np.array([self.pool.part_of_memory(row) for row in rows]),
                self.pool.most_members,
                lambda: deadline is not None and deadline.now() > deadline.cut_off,
            )
        except Exception as error:
            return Blend(remark=f"scoring needs more of a model than predictions ({error!r:.80})")
        single = self._unseen_score_of_winning(rows)
        if score > single and (np.count_nonzero(weights) > 1 or temperature != 1):
            order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
            by_row = {rows[k].row or 0: float(weights[k]) for k in order}
            return Blend(by_row, score, single, temperature=temperature)
        # A model with a threshold of its own does not predict what its probabilities say.
        is_faithful = alone >= winner.score - 1e-3 * abs(winner.score)
        remark = "no blend scored better"
        return Blend({winner.row or 0: 1.0} if is_faithful else {}, score, single, remark)

    def _unseen_score_of_winning(self, rows: list[Trial]) -> float:
        """Score on each fold the row that wins on the others, as the weights are scored."""
        history = self.history
        folds = range(history.n_splits)
        scores = np.array(
            [[pick_metric(r.result(f).test, history.metric) for f in folds] for r in rows]
        )
        elsewhere = scores.sum(axis=1, keepdims=True) - scores
        return float(scores[elsewhere.argmax(axis=0), folds].mean())

    def _has_models(self, row: Trial) -> bool:
        return sum(kept.model is not None for kept in row.kept.values()) == self.history.n_splits

    def _restore_models(self, members: list[Trial]) -> bool:
        """Return False if they are to be fitted on all rows, as models too large to keep are."""
        if not self.pool.keeps_models:
            return False
        if sum(map(self.pool.part_of_memory, members)) > 1:
            return False
        lacking = [Fit(r, f) for r in members for f, kept in r.kept.items() if kept.model is None]
        self._fit_again(lacking)
        return all(map(self._has_models, members))

    def _models(self, row: Trial) -> list[Any]:
        models = []
        for fold in sorted(row.kept):
            estimator, marks = pickle.loads(row.kept.pop(fold).model or b"")
            model = final_step(estimator)[2]
            if row.length in marks and row.length and (grower := grower_of(model)):
                grower.cut(model, row.length, marks[row.length])
            models.append(estimator)
        return models

    def _seconds(self, model: Any) -> float:
        rows = take(self.fitter.X, self.pool.judge.tests[0][:_TIMED_ROWS])
        started = time.perf_counter()
        model.predict(rows)
        return time.perf_counter() - started
