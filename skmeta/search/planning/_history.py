"""What has been fitted and with what result, and which fits are under way."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...space._space import Candidate

MAX_STAGES = 5

logger = logging.getLogger("skmeta")


class Curve(NamedTuple):
    """The scores of one fit at several lengths, such as numbers of trees."""

    test: Mapping[int, Any]
    train: Mapping[int, Any]
    # Whether the best of them is to count, and not the longest.
    is_open: bool = False
    # The seconds that a plain fit of each length would take to fit and to score.
    times: Mapping[int, tuple[float, float]] = {}

    def up_to(self, length: int) -> "Curve":
        test, train = ({n: scores[n] for n in scores if n <= length} for scores in self[:2])
        return Curve(test, train, times={n: self.times[n] for n in self.times if n <= length})


class Kept(NamedTuple):
    """What an ensemble needs of a fit: its opinions of the test rows by length, and its model."""

    opinions: Mapping[int | None, Array]
    model: bytes | None = None
    # The bytes that the model takes, even if it is not held; infinite if it was too large to send.
    model_bytes: float = 0
    # What went wrong, if the model's predictions are of no use to an ensemble.
    error: str | None = None

    @property
    def n_bytes(self) -> int:
        return sum(each.nbytes for each in self.opinions.values()) + len(self.model or b"")

    def at(self, length: int | None) -> "Kept":
        return self._replace(
            opinions={n: x for n, x in self.opinions.items() if n in (length, None)}
        )


class Outcome(NamedTuple):
    """What a fit gave. Scores are numbers, or dicts of numbers where there are several metrics."""

    test: Any
    train: Any
    fit_time: float
    score_time: float
    error: str | None
    # Of those times, the seconds that shared work spared.
    saved: float = 0.0
    # If there is one, the scores and times above are those at its end.
    curve: Curve | None = None
    # Whether the clock stopped it between trees.
    late: bool = False
    # The seconds before its first tree, which no shorter fit would spare.
    startup: float = 0.0
    kept: Kept | None = None
    # Each warning's category, and the first of its kind's messages.
    warnings: tuple[tuple[type[Warning], str], ...] = ()
    # Why watching this fit could not be trusted, so that plain fits were made instead.
    doubt: str | None = None

    @property
    def seconds(self) -> float:
        return self.fit_time + self.score_time

    def fraction_at(self, length: int | None) -> float:
        """Return how much of its curve lies up to this length."""
        is_known = self.curve is not None and length in self.curve.test
        return length / max(self.curve.test) if is_known and self.curve and length else 1.0

    def at(self, length: int | None) -> "Outcome":
        """Return what a plain fit of this length would have given."""
        if self.curve is None or length is None or length not in self.curve.test:
            return self
        part, curve = self.fraction_at(length), self.curve
        # Journals before version 4 have no times by length.
        times = curve.times.get(length) or (part * self.fit_time, part * self.score_time)
        return Outcome(curve.test[length], curve.train.get(length), *times, None)


class Dropped(NamedTuple):
    """A fit that was given up for lack of time, with the seconds that it would have needed."""

    seconds: float | None


@dataclass(eq=False)
class Trial:
    """A candidate, and its fits on one fraction of the training rows."""

    index: int
    candidate: Candidate
    fraction: float
    # Who proposed it, in words for the log.
    origin: str = "the checkpoint"
    # Whether it was chosen in the light of earlier scores. Only those can try the patience.
    informed: bool = True
    # Its place in cv_results_, from the start of its first fit on whole folds.
    row: int | None = None
    started: set[int] = field(default_factory=set)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    kept: dict[int, Kept] = field(default_factory=dict)
    # The one length at which all its folds count, if they have curves.
    length: int | None = None
    complete: bool = False
    # Whether any of its stages has no score.
    failed: bool = False
    dropped: bool = False
    # Over all folds, once it has them; minus infinity until then, and in place of NaN.
    score: float = -math.inf

    @property
    def running(self) -> bool:
        return len(self.started) > len(self.outcomes)

    @property
    def sound(self) -> bool:
        return bool(self.outcomes) and not self.failed

    @property
    def lengths(self) -> list[int]:
        """The lengths at which all its folds so far have scores."""
        curves = [set(each.curve.test) for each in self.outcomes.values() if each.curve]
        return sorted(set.intersection(*curves)) if curves else []

    @property
    def was_still_gaining(self) -> bool:
        """Whether the clock cut it short at its best length."""
        return (
            any(each.late for each in self.outcomes.values()) and self.length in self.lengths[-1:]
        )

    def result(self, fold: int) -> Outcome:
        return self.outcomes[fold].at(self.length)

    def seconds(self, length: int | None = None) -> float:
        """What a fit takes. A worker's first is often slow, so take the lower median."""
        return median_low(x.seconds * x.fraction_at(length) for x in self.outcomes.values())


class Fit(NamedTuple):
    trial: Trial
    fold: int

    @property
    def key(self) -> tuple[Hashable, float, int]:
        """The same in any run that makes this fit."""
        return self.trial.candidate.key, self.trial.fraction, self.fold


def pick_metric(scores: Any, metric: str | None) -> float:
    # A failed fit has one number even where the others have a dict.
    if not isinstance(scores, dict):
        return float(scores)
    return float(scores[metric] if metric else next(iter(scores.values())))


def error_cause(traceback: str) -> str:
    """Return the first line of the error itself, which follows the last indented frame."""
    lines = traceback.strip().splitlines()
    frames = [index for index, line in enumerate(lines) if line.startswith('  File "')]
    after = lines[frames[-1] :] if frames else lines
    return next((line for line in after if not line.startswith(" ")), lines[-1])


def error_kind(traceback: str) -> str:
    return re.sub(r"[-+.\d]+(e[-+]?\d+)?", "", error_cause(traceback))


class History:
    """Racing takes folds in *stages*: one fold each, or several where there are over five.

    `shorten` gives a candidate at another length.
    """

    def __init__(
        self,
        n_splits: int,
        racing: bool,
        metric: str | None,
        shorten: Callable[[Candidate, int], Candidate],
    ) -> None:
        self.n_splits, self.metric, self._shorten = n_splits, metric, shorten
        n_stages = min(n_splits, MAX_STAGES) if racing else 1
        self.stages = [list(range(first, n_splits, n_stages)) for first in range(n_stages)]
        self.trials: list[Trial] = []
        self.rows: list[Trial] = []
        self.best: Trial | None = None
        # Fits that were started and are not recorded yet, oldest first.
        self.running: dict[Fit, None] = {}
        self.recorded: list[Fit] = []
        # These count fits on whole folds only.
        self.n_started = self.n_fits = 0
        self.rows_at_last_gain = 0
        # The branches with a fit that did not fail, and each one's failed trials, by kind.
        self.working: set[int] = set()
        self.failures: dict[int, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        # The branches with a fit that has a curve, and why some need a plain fit for each length.
        self.with_curves: set[int] = set()
        self.distrusted: dict[int, str] = {}
        self._by_key: dict[Hashable, Trial] = {}
        self._stage_scores, self._points = np.empty((0, n_stages)), np.empty(0)

    @property
    def stage_scores(self) -> Array:
        """A line per trial: NaN for a stage to come, minus infinity for one with no score."""
        return self._stage_scores[: len(self.trials)]

    @property
    def points(self) -> Array:
        return self._points[: len(self.trials)]

    def unfinished(self) -> Array:
        """Tell for each trial whether it is a row with stages to come, that failed in none."""
        return np.array([not (t.row is None or t.complete or t.failed) for t in self.trials], bool)

    def begun_on(self, fraction: float) -> list[Trial]:
        return [trial for trial in self.trials if trial.fraction == fraction and trial.started]

    def scored(self, trial: Trial) -> Candidate:
        """Return the candidate that the trial's scores belong to, which may be a shorter one."""
        if trial.length is None:
            return trial.candidate
        return self._shorten(trial.candidate, trial.length)

    def find(self, candidate: Candidate, fraction: float = 1.0) -> Trial | None:
        return self._by_key.get((candidate.key, fraction))

    def enter(self, candidate: Candidate, fraction: float = 1.0) -> Trial:
        if trial := self.find(candidate, fraction):
            return trial
        index = len(self.trials)
        if index == len(self._stage_scores):
            spare = np.full((index + 16, len(self.stages)), np.nan)
            self._stage_scores = np.concatenate([self._stage_scores, spare])
            self._points = np.resize(self._points, (len(self._stage_scores), len(candidate.point)))
        self._points[index] = candidate.point
        self.trials.append(Trial(index, candidate, fraction))
        self._by_key[candidate.key, fraction] = self.trials[-1]
        return self.trials[-1]

    def start(self, trial: Trial, fold: int) -> Fit:
        if trial.fraction == 1:
            self.n_started += 1
            if trial.row is None:
                trial.row = len(self.rows)
                self.rows.append(trial)
        trial.started.add(fold)
        self.running[Fit(trial, fold)] = None
        return Fit(trial, fold)

    def withdraw(self, fit: Fit) -> None:
        """Undo `start`, for a fit that will not be recorded."""
        trial = fit.trial
        del self.running[fit]
        trial.started.remove(fit.fold)
        self.n_started -= trial.fraction == 1
        if trial.row is not None and not trial.started:
            del self.rows[trial.row]
            for row in range(trial.row, len(self.rows)):
                self.rows[row].row = row
            trial.row = None

    def record(self, fit: Fit, outcome: Outcome) -> None:
        trial = fit.trial
        del self.running[fit]
        trial.outcomes[fit.fold] = outcome._replace(kept=None)
        if outcome.kept:
            trial.kept[fit.fold] = outcome.kept
        if outcome.error is None:
            self.working.add(trial.candidate.branch)
        elif trial.fraction == 1:
            self.failures[trial.candidate.branch][error_kind(outcome.error)].add(trial.index)
        self._note_trust(trial, outcome)
        self.recorded.append(fit)
        self.n_fits += trial.fraction == 1
        self._choose_length(trial)
        for stage, folds in enumerate(self.stages):
            due = folds if trial.fraction == 1 else [f for f in folds if f == fit.fold]
            if due and all(fold in trial.outcomes for fold in due):
                score = self._stage_scores[trial.index, stage] = self._mean(trial, due)
                trial.failed |= score == -math.inf
        if trial.fraction == 1 and len(trial.outcomes) == self.n_splits:
            self._complete(trial)

    def _note_trust(self, trial: Trial, outcome: Outcome) -> None:
        branch = trial.candidate.branch
        if outcome.curve:
            self.with_curves.add(branch)
        if outcome.doubt and branch not in self.distrusted:
            self.distrusted[branch] = outcome.doubt
            logger.warning("using plain fits, as %s", outcome.doubt)

    def _choose_length(self, trial: Trial) -> None:
        if lengths := trial.lengths:
            curves = [each.curve for each in trial.outcomes.values() if each.curve]
            if all(curve.is_open for curve in curves):
                # One length for all folds. Each fold's own best would flatter the score.
                table = [[pick_metric(c.test[n], self.metric) for c in curves] for n in lengths]
                with np.errstate(invalid="ignore"):
                    means = np.nan_to_num(np.mean(table, axis=1), nan=-np.inf)
                trial.length = lengths[int(means.argmax())]
            else:
                trial.length = lengths[-1]
                self._points[trial.index] = self.scored(trial).point

    def _complete(self, trial: Trial) -> None:
        trial.complete, trial.score = True, self._mean(trial, range(self.n_splits))
        best, row = self.best, trial.row or 0
        if trial.score > (best.score if best else -math.inf):
            self.best, self.rows_at_last_gain = trial, max(self.rows_at_last_gain, row + 1)
        elif best and trial.score == best.score and row < (best.row or 0):
            self.best = trial  # the earlier row wins a tie, whichever was finished first

    def _mean(self, trial: Trial, folds: Iterable[int]) -> float:
        with np.errstate(invalid="ignore"):
            mean = float(np.mean([pick_metric(trial.result(f).test, self.metric) for f in folds]))
        return -math.inf if math.isnan(mean) else mean
