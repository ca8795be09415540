"""Judge predictions of the test rows: by the search's metric, or by a smoother guide to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import _safe_indexing as take  # public, despite its name

from ..._checks import Array, to_numpy
from ..._ensemble import as_predictor, split_prediction, with_threshold
from ..._learners import own_score
from .._sklearn import Routed, is_estimators_own, metric_name, only_predicts, params_for_rows
from ..planning._outcomes import pick_metric

# Weights that are fitted to a count of right answers follow its noise. The log loss is smooth,
# and is least where these are best.
_BY_LOG_LOSS = {"log_loss", "d2_log_loss_score", "accuracy_score", "top_k_accuracy_score"}
_BY_LOG_LOSS |= {"roc_auc_score", "average_precision_score"}
_BY_SQUARES = {"r2_score", "mean_squared_error", "root_mean_squared_error"}
_BY_SQUARES |= {"brier_score_loss", "d2_brier_score"}
# These score probabilities, or are best served by the most probable class.
_NO_THRESHOLD = _BY_LOG_LOSS | _BY_SQUARES | {"zero_one_loss", "hamming_loss"}
# Enough to hold some rows of a very rare class.
_PROBED_ROWS = 10_000


class Guide(NamedTuple):
    """`reduce` keeps what `loss` needs of a prediction, and commutes with averaging."""

    reduce: Callable[[Array], Array]
    loss: Callable[[Array], Array]


@dataclass(kw_only=True)
class Judge:
    X: Any
    y: Any
    classes: Array | None
    scorer: Any
    routed: Routed
    # The name of the metric that guides the search, which a callable may tell only by its use.
    metric: Callable[[], str | None]
    # The estimator whose own `score` is the metric, if that is neither R² nor accuracy.
    scored_like: Any = None
    # The test rows of each fold that is judged.
    tests: list[Array] = field(default_factory=list)

    @property
    def is_quick(self) -> bool:
        is_known = metric_name(self.scorer, self.metric()) in _BY_LOG_LOSS | _BY_SQUARES
        return is_known and self.scored_like is None

    def for_members_like(self, estimator: Any, prediction: Array) -> "Judge":
        """Return the judge of such a candidate's blends, given its prediction of the first fold."""
        if not is_estimators_own(self.scorer):
            return self
        judge = replace(self, scored_like=estimator)
        return self if judge.scorer_of(self.tests[0])(prediction) is None else judge

    @property
    def rewards_calibration(self) -> bool:
        return metric_name(self.scorer, self.metric()) in ("log_loss", "d2_log_loss_score")

    @property
    def scores_decisions(self) -> bool:
        """Tell whether the metric counts the predicted labels of two classes, at unequal costs."""
        name = metric_name(self.scorer, self.metric())
        is_known = name in _NO_THRESHOLD and self.scored_like is None
        if self.classes is None or len(self.classes) != 2 or is_known:
            return False
        # To learn whether a scorer uses labels, vary the threshold and see if the score changes.
        rng = np.random.default_rng(0)
        rows = rng.permutation(np.concatenate(self.tests))[:_PROBED_ROWS]
        score, second = self.scorer_of(rows), rng.random(len(rows))
        prediction = np.column_stack([1 - second, second])
        scores = [score(with_threshold(prediction, each)) for each in (0, 0.3, 0.7, 1)]
        return len(np.unique(scores)) > 1

    def is_second_class(self, rows: Array) -> Array:
        assert self.classes is not None
        return to_numpy(take(self.y, rows)).ravel() == self.classes[1]

    def scorer_of(self, rows: Array) -> Callable[[Array], float]:
        needs_rows = self.scored_like is not None or not only_predicts(self.scorer)
        X = take(self.X, rows) if needs_rows else rows
        y, params = take(self.y, rows), params_for_rows(self.X, self.routed.score, rows)

        def score(prediction: Array) -> Any:
            predictor = as_predictor(prediction, self.classes)
            if self.scored_like is not None:
                return own_score(self.scored_like, predictor, X, y, **params)
            return pick_metric(self.scorer(predictor, X, y, **params), self.metric())

        return score

    def mean_score(self, predictions: Sequence[Array]) -> float:
        """Score each fold's prediction, as cross-validation would."""
        pairs = zip(self.tests, predictions, strict=True)
        return float(np.mean([self.scorer_of(rows)(prediction) for rows, prediction in pairs]))

    def guide(self, rows: Array, quick: bool = False) -> Guide:
        """With `quick`, any metric is replaced by a proper loss."""
        if not (quick or self.is_quick):
            score = self.scorer_of(rows)
            return Guide(lambda x: x, lambda stack: -np.array([score(each) for each in stack]))
        name, truth = metric_name(self.scorer, self.metric()), to_numpy(take(self.y, rows))
        given = params_for_rows(self.X, self.routed.score, rows).get("sample_weight")
        weights = np.ones(len(rows)) if given is None else to_numpy(given).astype(float)
        weights = weights / (weights.sum() or 1)
        classes = self.classes

        def without_decision_scores(prediction: Array) -> Array:
            return prediction if classes is None else split_prediction(prediction, classes)[0]

        if classes is not None:
            truth = truth.reshape(-1, 1) == classes
            if name not in _BY_SQUARES:
                return Guide(
                    lambda x: without_decision_scores(x)[truth],
                    lambda stack: -np.log(stack + 1e-15) @ weights,
                )
        truth = truth.reshape(len(rows), -1).astype(float)
        # R² weighs each of several outputs by its own spread.
        spread = truth.std(axis=0) if name == "r2_score" else np.ones(truth.shape[1])
        scale = np.sqrt(weights)[:, None] / np.where(spread > 0, spread, 1)
        return Guide(
            lambda x: ((without_decision_scores(x).reshape(truth.shape) - truth) * scale).ravel(),
            lambda stack: np.einsum("ij,ij->i", stack, stack),
        )
