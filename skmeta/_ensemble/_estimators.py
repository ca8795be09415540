"""The ensemble, as an ordinary scikit-learn estimator."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone, is_classifier
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.utils import _safe_indexing as take  # public, despite its name
from sklearn.utils import get_tags, indexable
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks import Array, check_above, check_integer, to_numpy
from ._opinions import margins_of, opinion_of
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
            Passed to each member's ``fit``. Those with a value per row are cut as the rows are.

        Returns
        -------
        self
            The fitted ensemble.
        """
        self._checked_weights()
        if y is None:
            raise ValueError("The ensemble requires y to be passed, but the target y is None.")
        X, y = indexable(X, y)
        classes = None
        if is_classifier(self):
            y = column_or_1d(y, warn=True) if np.ndim(y) != 1 else y
            check_classification_targets(y)
            classes = np.unique(to_numpy(y))
        folds = self._folds(y, classes) or [None]
        models = [[_fitted(e, X, y, params, rows) for rows in folds] for e in self.estimators]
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

    def _opinion(self, X: Any) -> Any:
        check_is_fitted(self)
        classes, total = getattr(self, "classes_", None), 0.0
        for weight, models in zip(self.weights_, self.estimators_, strict=True):
            for model in models:
                opinion = opinion_of(model, _protected(X, model), classes)
                total = total + weight / len(models) * opinion
        return total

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

    def predict(self, X: Any) -> Array:
        """Return the weighted mean of the members' predictions."""
        return self._opinion(X)


class EnsembleClassifier(ClassifierMixin, _Ensemble):
    """A weighted mean of classifiers' probabilities, as a search with ``ensemble=True`` returns it.

    A member with only a decision function counts with a softmax of its margins.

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

    def _opinion(self, X: Any) -> Any:
        return tempered(super()._opinion(X), check_above("temperature", self.temperature))

    def predict(self, X: Any) -> Array:
        """Return the class with the most weight."""
        opinion = self._opinion(X)
        return self.classes_[opinion.argmax(axis=1)]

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
        """Return the log odds of the second of two classes, or the log weight of each of more."""
        return margins_of(self._opinion(X))


def _fitted(estimator: Any, X: Any, y: Any, params: dict[str, Any], rows: Array | None) -> Any:
    def cut(value: Any) -> Any:
        is_long = hasattr(value, "__len__") and not isinstance(value, str | dict)
        return take(value, rows) if is_long and len(value) == len(to_numpy(y)) else value

    if rows is None:
        return clone(estimator).fit(_protected(X, estimator), y, **params)
    return clone(estimator).fit(take(X, rows), cut(y), **{k: cut(v) for k, v in params.items()})


def _protected(X: Any, model: Any) -> Any:
    """A step that works in place must not change what the next model gets."""
    copies = [value for name, value in model.get_params().items() if "copy" in name]
    return copy.deepcopy(X) if hasattr(model, "steps") or False in copies else X
