"""Build the ensemble from the history, once the loop has ended."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.utils import _safe_indexing as take  # public, despite its name

from ..._checks import Array
from ..._ensemble import EnsembleClassifier, EnsembleRegressor
from ..._learners import cut_back, final_step
from ..._workers import Workers
from .._sklearn import configured
from ..planning._deadline import Deadline
from ..planning._history import Fit, History, Outcome, Trial, pick_metric
from ..running._fitting import FoldFitter, Order
from ..running._pickling import load, originals_in
from ._choosing import choose_weights
from ._faithfulness import predicts_alike, scores_alike
from ._judge import Judge
from ._pool import Pool, opinion_at, size_of

_TIMED_ROWS = 200

logger = logging.getLogger("skmeta")


class _CannotBlend(Exception):
    """Its message says why, for the summary."""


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
        try:
            return self._build(winner)
        except _CannotBlend as reason:
            logger.warning("returning the best candidate without an ensemble, as %s", reason)
            return None, Blend(remark=str(reason))

    def _build(self, winner: Trial) -> tuple[Any, Blend]:
        rows = self._with_opinions(winner)
        blend = self._weigh(rows, winner)
        members = [row for row in rows if row.row in blend.weights]
        for row in set(self.history.rows).difference(members):
            row.kept = {}
        on_folds = self._restore_models(members)
        classes = self.pool.judge.classes
        ensemble = (EnsembleRegressor if classes is None else EnsembleClassifier)(
            list(map(self._unfitted, members)),
            [blend.weights[row.row or 0] for row in members],
            min(self.history.n_splits, 10) if on_folds else None,
        )
        if blend.temperature != 1:
            ensemble.set_params(temperature=blend.temperature)
        if on_folds:
            blend.n_bytes = sum(map(size_of, members))
            ensemble._adopt([self._models(row) for row in members], classes)
        else:
            for row in members:
                row.kept = {}
            ensemble._fit(self.fitter.X, self.fitter.y, [self.fitter.routed.fit] * len(members))
            for models in ensemble.estimators_:
                self._confirm(models[0], None)
        blend.n_models = sum(map(len, ensemble.estimators_))
        blend.seconds = self._seconds(ensemble), self._seconds(ensemble.estimators_[0][0])
        return ensemble, blend

    def _unfitted(self, row: Trial) -> Any:
        return configured(self.fitter.estimator, self.history.scored(row).params)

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
        for row in self.restored.intersection(rows):
            # An older release may have stored predictions that do not give the row's score.
            if self._has_opinions(row) and not self._is_reproduced(row):
                row.kept = {}
        due = [r for r in rows if r is winner or r in self.restored or self.deadline is None]
        due = [r for r in due if not _error_of(r)]
        self._fit_again([Fit(r, f) for r in due for f in folds if opinion_at(r, f) is None])
        if not self._has_opinions(winner):
            raise _CannotBlend(_error_of(winner) or "its predictions could not be kept")
        whole = list(filter(self._has_opinions, rows))
        if not self.pool.keeps_models:
            return whole
        return [r for r in whole if r in due or self._has_models(r)]

    def _opinions(self, row: Trial) -> Any:
        return [opinion_at(row, fold) for fold in range(self.history.n_splits)]

    def _has_opinions(self, row: Trial) -> bool:
        return all(each is not None for each in self._opinions(row))

    def _judge_of(self, row: Trial) -> Judge:
        return self.pool.judge.for_members_like(self._unfitted(row), self._opinions(row)[0])

    def _is_reproduced(self, row: Trial) -> bool:
        try:
            return scores_alike(self._judge_of(row).mean_score(self._opinions(row)), row.score)
        except Exception:  # weighing reports it
            return True

    def _weigh(self, rows: list[Trial], winner: Trial) -> Blend:
        deadline = self.deadline
        try:
            judge = self._judge_of(winner)
            rows = self._of_faithful_learners(rows, judge)
            weights, temperature, score = choose_weights(
                judge,
                list(map(self._opinions, rows)),
                np.array([self.pool.part_of_memory(row) for row in rows]),
                self.pool.most_members,
                lambda: deadline is not None and deadline.now() > deadline.cut_off,
            )
        except _CannotBlend:
            raise
        except Exception as error:
            cause = f"scoring needs more of a model than predictions ({error!r:.80})"
            raise _CannotBlend(cause) from error
        single = self._unseen_score_of_winning(rows)
        if score > single and (np.count_nonzero(weights) > 1 or temperature != 1):
            order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
            by_row = {rows[k].row or 0: float(weights[k]) for k in order}
            return Blend(by_row, score, single, temperature=temperature)
        return Blend({winner.row or 0: 1.0}, score, single, "no blend scored better")

    def _of_faithful_learners(self, rows: list[Trial], judge: Judge) -> list[Trial]:
        """Keep the learners whose best row, as an ensemble of one, scores as it did itself."""
        is_faithful: dict[int, bool] = {}
        for row in rows:
            if row.candidate.branch not in is_faithful:
                alone = judge.mean_score(self._opinions(row))
                is_faithful[row.candidate.branch] = scores_alike(alone, row.score)
                if row is rows[0] and not is_faithful[row.candidate.branch]:
                    raise _CannotBlend(
                        f"an ensemble of it alone would score {alone:.5g}, not {row.score:.5g}"
                    )
        return [row for row in rows if is_faithful[row.candidate.branch]]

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
        originals = {**self.fitter.originals, **originals_in(row.candidate.params)}
        models, first_opinion = [], opinion_at(row, 0)
        try:
            for fold in sorted(row.kept):
                estimator, marks = load(row.kept.pop(fold).model or b"", originals)
                if row.length and row.length in marks:
                    cut_back(estimator, row.length, marks[row.length])
                models.append(estimator)
        except Exception as error:
            raise _CannotBlend(f"its fold models could not be restored ({error!r:.80})") from error
        self._confirm(models[0], first_opinion)
        return models

    def _sample(self) -> Any:
        """Return the first of the first fold's test rows."""
        return take(self.fitter.X, self.pool.judge.tests[0][:_TIMED_ROWS])

    def _confirm(self, model: Any, first_opinion: Array | None) -> None:
        if not predicts_alike(model, self._sample(), self.pool.judge.classes, first_opinion):
            name = type(final_step(model)[2]).__name__
            raise _CannotBlend(f"{name} predicts differently in an ensemble than on its own")

    def _seconds(self, model: Any) -> float:
        rows = self._sample()
        started = time.perf_counter()
        model.predict(rows)
        return time.perf_counter() - started


def _error_of(row: Trial) -> str | None:
    return next((kept.error for kept in row.kept.values() if kept.error), None)
