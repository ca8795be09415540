"""How much each parameter matters to the score."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..._surrogate._score_model import ScoreModel
from ._report import Fitted, Report, report_of

_SAMPLES = 2_000


def model_of(search: Fitted, report: Report) -> ScoreModel:
    scores, model = report.scores(search), ScoreModel(report.space)
    points = np.array([candidate.point for candidate in report.candidates])
    # Scores on different numbers of rows do not compare, so the larger group of rows is used.
    is_smaller = np.isin(range(len(scores)), search._report.get("smaller_rows", []))
    is_used = is_smaller if is_smaller.mean() > 0.5 else ~is_smaller
    points, scores = points[is_used], scores[is_used]
    model.fit(points, np.where(np.isnan(scores), -np.inf, scores)[:, None])
    return model


def param_importances(search: Any) -> dict[str, float]:
    """Estimate each parameter's share in the variation of the score.

    The shares are total Sobol' indices of a Gaussian process fitted to the search's results,
    scaled to add up to 1. Scores are warped as in the search, so that differences among
    good candidates count for more than those among hopeless ones. A failed candidate counts
    as the worst.

    Parameters
    ----------
    search : MetaheuristicSearchCV
        A fitted search.

    Returns
    -------
    dict of str to float
        The parameters that vary, most important first. The choice between branches counts
        toward the parameters that tell them apart, or else toward ``"(branch)"``. If all
        scores are equal, so are the shares.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from skmeta import MetaheuristicSearchCV, Real, param_importances
    >>> space = {"alpha": Real(1e-2, 1e2, log=True), "tol": Real(1e-6, 1e-3)}
    >>> search = MetaheuristicSearchCV(Ridge(), space, n_iter=20, random_state=0)
    >>> list(param_importances(search.fit(*load_diabetes(return_X_y=True))))
    ['alpha', 'tol']
    """
    report = report_of(search)
    space, model = report.space, model_of(search, report)
    base, other = np.random.default_rng(0).random((2, _SAMPLES, space.dim))
    predicted = model.mean(space.snap(base))

    def effect(columns: list[int]) -> float:
        """Jansen's estimate: the change when only these coordinates are drawn again."""
        mixed = base.copy()
        mixed[:, columns] = other[:, columns]
        return float(np.mean((model.mean(space.snap(mixed)) - predicted) ** 2))

    effects: dict[str, float] = defaultdict(float)
    for name in report.varying():
        effects[name] = effect([columns[name] for columns in space.columns if name in columns])
    if len(space.branches) > 1:
        selectors = report.selectors() or ["(branch)"]
        each = effect([0]) / len(selectors)
        for name in selectors:
            effects[name] += each
    total = sum(effects.values())
    shares = {
        name: value / total if total > 1e-20 else 1 / len(effects)
        for name, value in effects.items()
    }
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
