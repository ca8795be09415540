"""A finished search in a few lines of text."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._hints import edge_hints
from ._report import Fitted, Report, label, whole_rows
from ._screenings import Spending

_REASONS = {
    "n_iter": "it had tried n_iter candidates",
    "max_fits": "it had used max_fits",
    "max_time": "it reached max_time",
    "patience": "it ran out of patience",
    "callback": "the callback said so",
    "exhausted": "it had tried every candidate",
    "interrupted": "it was interrupted",
}


def summarize(search: Fitted, report: Report) -> str:
    results = search.cv_results_
    means, n_rows = report.scores(search), len(results["params"])
    whole = whole_rows(search) & ~np.isnan(means)
    best = [row for row in np.argsort(-means, kind="stable") if whole[row]][:5]
    lines = [
        f"{n_rows} candidate{'s' * (n_rows != 1)}, {search.n_fits_} fits. "
        f"The search stopped because {_REASONS[search.stop_reason_]}."
    ]
    if skipped := n_rows * search.n_splits_ - search.n_fits_:
        share = skipped / (n_rows * search.n_splits_)
        lines.append(f"Racing and early stops saved {skipped} fits ({share:.0%}).")
    lines.extend(_screening_lines(search.screening_results_))
    if search.max_time is not None:
        lines.append(_time_line(report.spending))
    lines.extend(_space_lines(report.ready_space))
    if best:
        lines.extend(_leader_lines(search, report, best))
    causes: Counter[str] = Counter()
    for error, count in report.failures.items():
        causes[_cause(error)] += count
    if causes:
        lines.append(f"{causes.total()} fits failed:")
        lines.extend(f"  {count} x {cause}" for cause, count in causes.most_common(5))
        if len(causes) > 5:
            lines.append(f"  and {len(causes) - 5} other causes")
    return "\n".join(lines)


def _leader_lines(search: Fitted, report: Report, best: list[int]) -> Iterator[str]:
    results, metric, means = search.cv_results_, report.metric, report.scores(search)
    spreads = results[f"std_test_{metric}"]
    yield f"Best mean test {metric}, with its standard deviation over {search.n_splits_} folds:"
    for row in best:
        params = ", ".join(f"{k}={label(v)}" for k, v in results["params"][row].items())
        yield f"  {means[row]:.5g} +/- {spreads[row]:.2g}  row {row}: {params}"
    by_fold = np.array([results[f"split{k}_test_{metric}"] for k in range(search.n_splits_)]).T
    alike = np.isclose(by_fold, by_fold[best[0]], rtol=1e-12, atol=0) | np.isnan(by_fold)
    if len(by_fold) > 1 and alike.all() and not np.isnan(means).any():
        yield "No parameter changed the score: every candidate scored the same on each fold."
        return
    n_tied = sum(means[row] >= means[best[0]] - spreads[best[0]] for row in best)
    if n_tied > 1:
        yield f"The first {n_tied} are tied: they differ by no more than the spread over folds."
    if np.isfinite(means[0]):
        yield f"Gain over the first candidate: {means[best[0]] - means[0]:+.3g}."
    yield from edge_hints(search, report, report.candidates[best[0]])


def _space_lines(space: Any) -> Iterator[str]:
    if space is not None:
        yield "The space that was searched:"
        for branch in [space] if isinstance(space, dict) else space:
            yield from (f"  {name}: {values!r}" for name, values in branch.items())


def _screening_lines(results: dict[str, Any]) -> Iterator[str]:
    if counts := Counter(results["n_samples"].tolist()):
        steps = ", ".join(f"{count} on {n_rows:,} rows" for n_rows, count in sorted(counts.items()))
        yield f"Candidates screened: {steps}. See screening_results_."
    if n_failed := sum(map(bool, results["error"])):
        yield f"{n_failed} screenings failed, which rules no candidate out."


def _time_line(spent: Spending) -> str:
    line = f"Screening took {spent.screening:.1f} s, and whole folds {spent.whole_folds:.1f} s."
    return line + (f" Shared work saved {spent.saved:.1f} s." if spent.saved >= 0.05 else "")


def _cause(traceback: str) -> str:
    """Return the first line of the error itself, which follows the last indented frame."""
    lines = traceback.strip().splitlines()
    frames = [index for index, line in enumerate(lines) if line.startswith('  File "')]
    after = lines[frames[-1] :] if frames else lines
    return label(next((line for line in after if not line.startswith(" ")), lines[-1]), 160)
