"""The summary's line for each of several learners."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._learners import final_step
from ...space._axes import identify
from ..planning._outcomes import error_cause
from ._report import Fitted, Report, label, whole_rows


def learner_lines(search: Fitted, report: Report) -> Iterator[str]:
    learners = _learners(report)
    if len(learners) < 2:
        return
    names = [type(final_step(learner)[2]).__name__ for _, learner in learners]
    yield "By learner:"
    for name, (parameter, learner) in zip(names, learners, strict=True):
        rows = [
            row
            for row, candidate in enumerate(report.candidates)
            if identify(candidate.params.get(parameter)) == identify(learner)
        ]
        shown = name if names.count(name) == 1 else label(final_step(learner)[2], 80)
        yield f"  {shown}: {_results(search, report, rows) if rows else _why_untried(search)}"


def _learners(report: Report) -> list[tuple[str, Any]]:
    """Return each choice that is a model, with the name of its parameter."""
    found = {
        (name, identify(choice)): (name, choice)
        for axes in report.space.branches
        for name, axis in axes.items()
        for choice in getattr(axis, "choices", [])
        if hasattr(choice, "fit") and hasattr(choice, "predict")
    }
    return list(found.values())


def _why_untried(search: Fitted) -> str:
    if search.stop_reason_ == "max_time":
        return "not tried, as max_time left no time for a fit of it"
    if search.stop_reason_ == "exhausted":
        return "not tried, as the constraint refused its candidates"
    return f"not tried, as the search stopped first ({search.stop_reason_})"


def _results(search: Fitted, report: Report, rows: list[int]) -> str:
    results, scores = search.cv_results_, report.scores(search)
    n_candidates = len({report.candidates[row].key for row in rows})
    parts = [f"{n_candidates} candidate{'s' * (n_candidates != 1)}"]
    if report.spending and report.spending.by_row:
        parts.append(f"{sum(report.spending.by_row[row] for row in rows):.3g} s")
    best = min(rows, key=results[f"rank_test_{report.metric}"].__getitem__)
    if np.isnan(scores[best]):
        error = search._report.get("errors", {}).get(best)
        parts.append(f"failed with {label(error_cause(error), 100)}" if error else "no score")
    elif best in search._report.get("smaller_rows", []):
        parts.append(f"best score {scores[best]:.5g} on {results['n_samples'][best]:,} rows")
    else:
        parts.append(f"best score {'' if whole_rows(search)[best] else 'about '}{scores[best]:.5g}")
    if report.blend and report.blend.weights:
        parts.append(f"weight {sum(report.blend.weights.get(row, 0) for row in rows):.0%}")
    return ", ".join(parts)
