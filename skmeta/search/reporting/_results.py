"""Build `cv_results_` from the history, and report its failures."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from ..._checks import Array
from ..planning._budget import Counts
from ..planning._history import History, Trial, pick_metric
from ..planning._rules import Rules
from ._report import label


def build_results(
    history: History, rows: list[Trial], metrics: list[str], with_train: bool
) -> dict[str, Any]:
    seen = np.array([[fold in row.outcomes for fold in range(history.n_splits)] for row in rows])
    winner = rows.index(history.best) if history.best else None

    def table(field: str, metric: str | None = None) -> Array:
        values = np.full(seen.shape, np.nan)
        for position, row in enumerate(rows):
            for fold in row.outcomes:
                values[position, fold] = pick_metric(getattr(row.result(fold), field), metric)
        return values

    results: dict[str, Any] = {}
    with np.errstate(invalid="ignore", over="ignore"):
        for name in ("fit_time", "score_time"):
            times = table(name)
            results[f"mean_{name}"] = times.mean(axis=1, where=seen)
            results[f"std_{name}"] = times.std(axis=1)
        params = [history.scored(row).params for row in rows]
        for name in dict.fromkeys(name for row in params for name in row):
            results[f"param_{name}"] = _param_column(params, name)
        results["params"] = params
        for metric in metrics or ["score"]:
            for kind in ("test", "train")[: 1 + with_train]:
                scores, key = table(kind, metric), f"{kind}_{metric}"
                results.update(
                    {f"split{fold}_{key}": column for fold, column in enumerate(scores.T)}
                )
                results[f"mean_{key}"] = _means(scores, seen, winner, capped=kind == "test")
                results[f"std_{key}"] = scores.std(axis=1)
                if kind == "test":
                    results[f"rank_{key}"] = _ranks(
                        results[f"mean_{key}"], np.array([row.complete for row in rows])
                    )
    results["n_splits_evaluated"] = seen.sum(axis=1)
    return results


def _means(scores: Array, seen: Array, winner: int | None, capped: bool) -> Array:
    """Estimate a stopped row's mean by its mean difference from the winner on its own folds."""
    means, whole = scores.mean(axis=1), seen.all(axis=1)
    if winner is None or whole.all():
        return means
    estimates = scores.mean(axis=1, where=seen)
    if np.isfinite(means[winner]):
        estimates = means[winner] + (scores - scores[winner]).mean(axis=1, where=seen)
    if capped:
        estimates = np.minimum(estimates, np.nextafter(np.fmax.reduce(means[whole]), -np.inf))
    # The metric's own range is unknown, but it holds every score that was seen.
    estimates = np.clip(estimates, np.fmin.reduce(scores, None), np.fmax.reduce(scores, None))
    return np.where(whole, means, estimates)


def _ranks(means: Array, whole: Array) -> Array:
    """Complete rows come first, then those that stopped early, then those with no score."""
    scored = ~np.isnan(means)
    ranks = np.full(len(means), scored.sum() + 1, dtype=np.int32)
    ranks[scored & whole] = rankdata(-means[scored & whole], method="min")
    partial = scored & ~whole
    ranks[partial] = (scored & whole).sum() + rankdata(-means[partial], method="min")
    return ranks


def _param_column(params: list[dict[str, Any]], name: str) -> np.ma.MaskedArray:
    values = {index: row[name] for index, row in enumerate(params) if name in row}
    numeric = all(
        isinstance(value, int | float | np.number | np.bool_) for value in values.values()
    )
    data = np.zeros(len(params), dtype=np.array(list(values.values())).dtype if numeric else object)
    for index, value in values.items():
        data[index] = value
    return np.ma.MaskedArray(data, mask=[name not in row for row in params])


def count_failures(history: History) -> Counter[str]:
    return Counter(
        fit.error for row in history.rows for _, fit in sorted(row.outcomes.items()) if fit.error
    )


def report_failures(
    history: History, rules: Rules, error_score: float | str, hint: str = ""
) -> None:
    failures = count_failures(history)
    details = "".join(
        f"{'-' * 80}\n{count} fits failed with the following error:\n{error}"
        for error, count in failures.most_common(10)
    )
    advice = f"{hint}To debug them, set error_score='raise'. The most common causes:\n{details}"
    if failures.total() == history.n_fits:
        raise ValueError(f"All the {history.n_fits} fits failed. {advice}")
    if failures:
        for branch in Counts(history, rules).hopeless_branches():
            steps = [v for v in rules.own[branch].params.values() if hasattr(v, "fit")]
            name = ", ".join(label(step, 80) for step in steps) or f"Branch {branch} of the space"
            advice = f"{name} failed each time, and was dropped. {advice}"
        warnings.warn(
            f"{failures.total()} fits failed out of a total of {history.n_fits}, and were given "
            f"the score {error_score}. {advice}",
            FitFailedWarning,
            stacklevel=4,
        )
    elif np.isinf(history.stage_scores[[row.index for row in history.rows]]).any():
        warnings.warn("One or more of the test scores are non-finite.", stacklevel=4)
    trains = [fit.train for row in history.rows for fit in row.outcomes.values() if not fit.error]
    numbers = [x for each in trains for x in (each.values() if isinstance(each, dict) else [each])]
    if not np.isfinite([x for x in numbers if x is not None]).all():
        warnings.warn("One or more of the train scores are non-finite.", stacklevel=4)
