"""The ensemble, as an ordinary scikit-learn estimator."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone, is_classifier
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.utils import _safe_indexing as take  # public, despite its name
from sklearn.utils import get_tags, indexable
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks import Array, check_above, check_integer, to_numpy
from .._learners import own_score
from ._ballots import split_opinion
from ._opinions import flattened, margins_of, opinion_and_ballot, opinion_of, protected
from ._temperature import tempered


class _Ensemble(BaseEstimator):
    def __init__(
        self,
        estimators: Sequence[Any],
        weights: Sequence[float] | None = None,
        n_folds: int | None = None,
    ) -> None:
        self.estimators = estimators
        self.weights = weights
        self.n_folds = n_folds

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit every member anew. The weights stay as they are.

        Parameters
        ----------
        X, y : array-like
            The training data.
        **params : dict
            Passed to each member's ``fit``; with metadata routing, to the members that request
            them. Those with a value per row are cut as the rows are.

        Returns
        -------
        self
            The fitted ensemble.
        """
        self._checked_weights()
        if not (params and _routes_metadata()):
            return self._fit(X, y, [params] * len(self.estimators))
        routed = process_routing(self, "fit", **params)
        return self._fit(X, y, [routed[name].fit for name in self._named_members()])

    def _named_members(self) -> dict[str, Any]:
        return {f"member_{index}": each for index, each in enumerate(self.estimators)}

    def get_metadata_routing(self) -> MetadataRouter:
        """Route metadata as the members request it, for ``fit`` and for ``score``."""
        router, mapping = MetadataRouter(owner=type(self).__name__), MethodMapping()
        mapping.add(caller="fit", callee="fit")
        if self._has_own_request():
            router.add_self_request(self)
        else:
            mapping.add(caller="score", callee="score")
        return router.add(method_mapping=mapping, **self._named_members())

    def _has_own_request(self) -> bool:
        """Tell whether ``set_score_request`` was called on the ensemble itself."""
        return hasattr(self, "_metadata_request")

    def score(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> float:
        """Score the blend by the metric of the first member's own ``score``.

        Parameters
        ----------
        X, y : array-like
            The test data.
        sample_weight : array-like, optional
            The rows' weights.
        **params : dict
            With metadata routing, whatever else that ``score`` requests.

        Returns
        -------
        float
            R² or accuracy for most members, but D² for generalized linear models.
        """
        check_is_fitted(self)
        params |= {} if sample_weight is None else {"sample_weight": sample_weight}
        if params and _routes_metadata() and not self._has_own_request():
            routed = process_routing(self, "score", **params)["member_0"].score
            params = {"sample_weight": None} | routed
            sample_weight = params["sample_weight"]
        score = own_score(self.estimators[0], self, X, y, **params)
        usual = ClassifierMixin if is_classifier(self) else RegressorMixin
        return usual.score(self, X, y, sample_weight) if score is None else score

    def _fit(self, X: Any, y: Any, params: list[dict[str, Any]]) -> Self:
        """`params` has the arguments of each member's `fit`."""
        if y is None:
            raise ValueError("The ensemble requires y to be passed, but the target y is None.")
        X, y = indexable(X, y)
        classes = None
        if is_classifier(self):
            y = column_or_1d(y, warn=True) if np.ndim(y) != 1 else y
            check_classification_targets(y)
            classes = np.unique(to_numpy(y))
        folds = self._folds(y, classes) or [None]
        members = zip(self.estimators, params, strict=True)
        models = [[_fitted(each, X, y, own, rows) for rows in folds] for each, own in members]
        return self._adopt(models, classes)

    def _folds(self, y: Any, classes: Array | None) -> list[Any]:
        """Return each fold's training rows, or none where each member is to have all rows."""
        if self.n_folds is None:
            return []
        n_folds, y = check_integer("n_folds", self.n_folds, 2), to_numpy(y)
        fewest = len(y) if classes is None else min(((y == c).sum() for c in classes), default=0)
        if fewest < n_folds:
            return []
        splitter = (KFold if classes is None else StratifiedKFold)(
            n_folds, shuffle=True, random_state=0
        )
        return [train for train, _ in splitter.split(y, y)]

    def _checked_weights(self) -> Array:
        if not (isinstance(self.estimators, list | tuple) and self.estimators):
            raise ValueError(f"estimators must be a non-empty list; got {self.estimators!r}.")
        n_members = len(self.estimators)
        weights = np.ones(n_members) if self.weights is None else np.array(self.weights, float)
        if weights.shape != (n_members,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise ValueError(
                f"weights must be {n_members} numbers from 0 up, not all 0; got {self.weights!r}."
            )
        return weights / weights.sum()

    def _adopt(self, models: list[list[Any]], classes: Array | None) -> Self:
        """Take each member's fitted models."""
        self.estimators_, self.weights_ = models, self._checked_weights()
        if classes is not None:
            self.classes_ = classes
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if np.any(getattr(models[0][0], name, 0) != 0):  # CatBoost forgets its count
                setattr(self, name, getattr(models[0][0], name))
        return self

    def _weighted_models(self) -> Iterator[tuple[float, Any]]:
        check_is_fitted(self)
        for weight, models in zip(self.weights_, self.estimators_, strict=True):
            yield from ((weight / len(models), model) for model in models)

    def __sklearn_tags__(self) -> Any:
        tags, members = super().__sklearn_tags__(), [get_tags(each) for each in self.estimators]
        for name in ("sparse", "allow_nan", "pairwise", "string", "categorical"):
            setattr(tags.input_tags, name, all(getattr(each.input_tags, name) for each in members))
        tags.input_tags.positive_only = any(each.input_tags.positive_only for each in members)
        several = all(each.target_tags.multi_output for each in members)
        tags.target_tags.multi_output = several and not isinstance(self, ClassifierMixin)
        return tags


class EnsembleRegressor(RegressorMixin, _Ensemble):
    """A weighted mean of regressors, as a search with ``ensemble=True`` returns it.

    Parameters
    ----------
    estimators : list of estimators
        The members, unfitted.
    weights : list of float, optional
        Their weights, by default equal.
    n_folds : int, optional
        If given, a member is the mean of one model per shuffled fold. Otherwise it is one model,
        fitted on all rows.

    Attributes
    ----------
    estimators_ : list of lists
        Each member's fitted models.
    weights_ : ndarray
        The weights, which add up to 1.
    """

    score = _Ensemble.score

    def predict(self, X: Any) -> Array:
        """Return the weighted mean of the members' predictions."""
        total: Any = 0.0
        all_are_columns = True
        for weight, model in self._weighted_models():
            values = to_numpy(model.predict(protected(X, model))).astype(float)
            total = total + weight * flattened(values)
            all_are_columns &= values.shape[1:] == (1,)
        return total[:, None] if all_are_columns else total


class EnsembleClassifier(ClassifierMixin, _Ensemble):
    """A weighted mean of classifiers' probabilities, as a search with ``ensemble=True`` returns it.

    A member with only a decision function counts with a softmax of its margins. Members with a
    threshold make the ensemble compare its mean probability with their mean threshold. Any other
    rule of a member's ``predict`` counts as its vote.

    Parameters
    ----------
    estimators, weights, n_folds
        As in `EnsembleRegressor`.
    temperature : float, default=1.0
        The mean probabilities are raised to the power of its inverse, and scaled to add up to 1.
        Below 1, that makes them surer.

    Attributes
    ----------
    estimators_, weights_
        As in `EnsembleRegressor`.
    classes_ : ndarray
        The classes, sorted.
    """

    def __init__(
        self,
        estimators: Sequence[Any],
        weights: Sequence[float] | None = None,
        n_folds: int | None = None,
        temperature: float = 1.0,
    ) -> None:
        super().__init__(estimators, weights, n_folds)
        self.temperature = temperature

    score = _Ensemble.score

    def _opinion(self, X: Any) -> Any:
        total: Any = 0.0
        for weight, model in self._weighted_models():
            total = total + weight * opinion_of(model, protected(X, model), self.classes_)
        return tempered(total, check_above("temperature", self.temperature))

    def predict(self, X: Any) -> Array:
        """Return the most probable class, or what the members' own decision rules make of it."""
        total: Any = 0.0
        for weight, model in self._weighted_models():
            opinion = opinion_and_ballot(model, protected(X, model), self.classes_)
            total = total + weight * split_opinion(opinion, self.classes_)[1]
        return self.classes_[total.argmax(axis=1)]

    @available_if(lambda self: any(hasattr(each, "predict_proba") for each in self.estimators))
    def predict_proba(self, X: Any) -> Array:
        """Return the weighted mean of the members' probabilities."""
        return self._opinion(X)

    @available_if(lambda self: any(hasattr(each, "predict_proba") for each in self.estimators))
    def predict_log_proba(self, X: Any) -> Array:
        """Return the logarithm of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self._opinion(X))

    def decision_function(self, X: Any) -> Array:
        """Return the log odds of the second of two classes, or the log weight of each of more.

        An ensemble of one model that has a decision function returns that.
        """
        (_, first), *others = self._weighted_models()
        if not others and self.temperature == 1 and hasattr(first, "decision_function"):
            return first.decision_function(protected(X, first))
        return margins_of(self._opinion(X))


def _fitted(estimator: Any, X: Any, y: Any, params: dict[str, Any], rows: Array | None) -> Any:
    def cut(value: Any) -> Any:
        is_long = hasattr(value, "__len__") and not isinstance(value, str | dict)
        return take(value, rows) if is_long and len(value) == len(to_numpy(y)) else value

    if rows is None:
        return clone(estimator).fit(protected(X, estimator), y, **params)
    return clone(estimator).fit(take(X, rows), cut(y), **{k: cut(v) for k, v in params.items()})


def _routes_metadata() -> bool:
    return bool(get_config()["enable_metadata_routing"])
