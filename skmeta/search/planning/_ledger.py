"""The candidates tried so far, their scores, and the fits that are under way."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...space._space import Candidate

MAX_STAGES = 5


class Outcome(NamedTuple):
    """What a fit gave. Scores are numbers, or dicts of numbers where there are several metrics."""

    test: Any
    train: Any
    fit_time: float
    score_time: float
    error: str | None
    # Of those times, the seconds that shared work spared.
    saved: float = 0.0
    # Test scores with fewer trees, by their number.
    shorter: Mapping[int, float] = {}

    @property
    def seconds(self) -> float:
        return self.fit_time + self.score_time


@dataclass(eq=False)
class Entry:
    """A candidate, and its fits on one share of the training rows."""

    index: int
    candidate: Candidate
    share: float
    # Its place in cv_results_, from the start of its first fit on whole folds.
    row: int | None = None
    started: set[int] = field(default_factory=set)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    complete: bool = False
    # Whether any of its stages has no score.
    failed: bool = False
    # Over all folds, once it has them; minus infinity until then, and in place of NaN.
    score: float = -math.inf

    @property
    def running(self) -> bool:
        return len(self.started) > len(self.outcomes)

    @property
    def sound(self) -> bool:
        return bool(self.outcomes) and not self.failed

    @property
    def seconds(self) -> float:
        """What one of its fits takes. A worker's first is often slow, so take the lower median."""
        return median_low(outcome.seconds for outcome in self.outcomes.values())


class Fit(NamedTuple):
    entry: Entry
    fold: int

    @property
    def key(self) -> tuple[Hashable, float, int]:
        """The same in any run that makes this fit."""
        return self.entry.candidate.key, self.entry.share, self.fold


def pick_metric(scores: Any, metric: str | None) -> float:
    # A failed fit has one number even where the others have a dict.
    if not isinstance(scores, dict):
        return float(scores)
    return float(scores[metric] if metric else next(iter(scores.values())))


class Ledger:
    """Racing takes folds in *stages*: one fold each, or several where there are over five."""

    def __init__(self, n_splits: int, racing: bool, metric: str | None) -> None:
        self.n_splits, self.metric = n_splits, metric
        n_stages = min(n_splits, MAX_STAGES) if racing else 1
        self.stages = [list(range(first, n_splits, n_stages)) for first in range(n_stages)]
        self.entries: list[Entry] = []
        self.rows: list[Entry] = []
        self.best: Entry | None = None
        # Fits that were started and are not recorded yet, oldest first.
        self.running: dict[Fit, None] = {}
        self.recorded: list[Fit] = []
        # These count fits on whole folds only.
        self.n_started = self.n_fits = 0
        self.rows_at_last_gain = 0
        self._by_key: dict[Hashable, Entry] = {}
        self._stage_scores, self._points = np.empty((0, n_stages)), np.empty(0)

    @property
    def stage_scores(self) -> Array:
        """A line per entry: NaN for a stage to come, minus infinity for one with no score."""
        return self._stage_scores[: len(self.entries)]

    @property
    def points(self) -> Array:
        return self._points[: len(self.entries)]

    def unfinished(self) -> Array:
        """Tell for each entry whether it is a row with stages to come, that failed in none."""
        return np.array([not (e.row is None or e.complete or e.failed) for e in self.entries], bool)

    def find(self, candidate: Candidate, share: float = 1.0) -> Entry | None:
        return self._by_key.get((candidate.key, share))

    def enter(self, candidate: Candidate, share: float = 1.0) -> Entry:
        if entry := self.find(candidate, share):
            return entry
        index = len(self.entries)
        if index == len(self._stage_scores):
            spare = np.full((index + 16, len(self.stages)), np.nan)
            self._stage_scores = np.concatenate([self._stage_scores, spare])
            self._points = np.resize(self._points, (len(self._stage_scores), len(candidate.point)))
        self._points[index] = candidate.point
        self.entries.append(Entry(index, candidate, share))
        self._by_key[candidate.key, share] = self.entries[-1]
        return self.entries[-1]

    def start(self, entry: Entry, fold: int) -> Fit:
        if entry.share == 1:
            self.n_started += 1
            if entry.row is None:
                entry.row = len(self.rows)
                self.rows.append(entry)
        entry.started.add(fold)
        self.running[Fit(entry, fold)] = None
        return Fit(entry, fold)

    def withdraw(self, fit: Fit) -> None:
        """Undo `start`, for a fit that will not be recorded."""
        entry = fit.entry
        del self.running[fit]
        entry.started.remove(fit.fold)
        self.n_started -= entry.share == 1
        if entry.row is not None and not entry.started:
            del self.rows[entry.row]
            for row in range(entry.row, len(self.rows)):
                self.rows[row].row = row
            entry.row = None

    def record(self, fit: Fit, outcome: Outcome) -> None:
        entry = fit.entry
        del self.running[fit]
        entry.outcomes[fit.fold] = outcome
        self.recorded.append(fit)
        self.n_fits += entry.share == 1
        stage = fit.fold % len(self.stages)
        folds = self.stages[stage] if entry.share == 1 else [fit.fold]
        if all(fold in entry.outcomes for fold in folds):
            score = self._stage_scores[entry.index, stage] = self._mean(entry, folds)
            entry.failed |= score == -math.inf
        if entry.share == 1 and len(entry.outcomes) == self.n_splits:
            self._complete(entry)

    def glimpse(self, entry: Entry, fold: int, outcome: Outcome) -> None:
        """Show the model a score that came with another candidate's fit."""
        stage = fold % len(self.stages)
        if entry.share < 1 or len(self.stages[stage]) == 1:
            score = pick_metric(outcome.test, self.metric)
            self._stage_scores[entry.index, stage] = -math.inf if math.isnan(score) else score

    def _complete(self, entry: Entry) -> None:
        entry.complete, entry.score = True, self._mean(entry, range(self.n_splits))
        best, row = self.best, entry.row or 0
        if entry.score > (best.score if best else -math.inf):
            self.best, self.rows_at_last_gain = entry, max(self.rows_at_last_gain, row + 1)
        elif best and entry.score == best.score and row < (best.row or 0):
            self.best = entry  # the earlier row wins a tie, whichever was finished first

    def _mean(self, entry: Entry, folds: Iterable[int]) -> float:
        with np.errstate(invalid="ignore"):
            mean = float(np.mean([pick_metric(entry.outcomes[f].test, self.metric) for f in folds]))
        return -math.inf if math.isnan(mean) else mean
