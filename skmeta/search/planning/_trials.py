"""The candidates tried so far, and their scores."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._checks import Array, suggest
from ...space._space import Candidate
from ..running._fitting import Fit, pick_metric

MAX_STAGES = 5


class Work(NamedTuple):
    candidate: Candidate
    folds: list[int]


@dataclass(eq=False)
class Trial:
    index: int
    candidate: Candidate
    fits: dict[int, Fit] = field(default_factory=dict)
    complete: bool = False
    # Over all folds, once it has them; minus infinity until then, and in place of NaN.
    score: float = -math.inf


class Trials:
    """Racing takes folds in *stages*: one fold each, or several where there are over five."""

    def __init__(
        self,
        n_splits: int,
        racing: bool,
        metric: str | None,
        check_metrics: Callable[[list[str]], None],
    ) -> None:
        self.n_splits, self.metric, self._check_metrics = n_splits, metric, check_metrics
        self.metrics: list[str] = []
        n_stages = min(n_splits, MAX_STAGES) if racing else 1
        self.stages = [list(range(first, n_splits, n_stages)) for first in range(n_stages)]
        self.all: list[Trial] = []
        self.by_key: dict[Hashable, Trial] = {}
        self.best: Trial | None = None
        self.n_fits = 0
        self._stage_scores, self._points = np.empty((0, n_stages)), np.empty(0)

    def __len__(self) -> int:
        return len(self.all)

    @property
    def stage_scores(self) -> Array:
        """A row per trial: NaN for a stage to come, minus infinity for one with no score."""
        return self._stage_scores[: len(self)]

    @property
    def points(self) -> Array:
        return self._points[: len(self)]

    def unfinished(self) -> Array:
        """Tell for each trial whether it has stages to come, and has failed in none."""
        scores = self.stage_scores
        return np.asarray(np.isnan(scores).any(axis=1) & ~np.isneginf(scores).any(axis=1))

    def get(self, candidate: Candidate) -> Trial:
        if candidate.key not in self.by_key:
            if len(self) == len(self._stage_scores):
                spare = np.full((len(self) + 16, len(self.stages)), np.nan)
                self._stage_scores = np.concatenate([self._stage_scores, spare])
                self._points = np.resize(
                    self._points, (len(self._stage_scores), len(candidate.point))
                )
            self._points[len(self)] = candidate.point
            self.all.append(Trial(len(self), candidate))
            self.by_key[candidate.key] = self.all[-1]
        return self.by_key[candidate.key]

    def record(self, trial: Trial, fold: int, fit: Fit) -> None:
        if isinstance(fit.test, dict) and not self.metrics:
            self.name_metrics(list(fit.test))
        trial.fits[fold] = fit
        self.n_fits += 1
        stage = fold % len(self.stages)
        if all(other in trial.fits for other in self.stages[stage]):
            self._stage_scores[trial.index, stage] = self.mean(trial, self.stages[stage])
        if len(trial.fits) == self.n_splits:
            trial.complete, trial.score = True, self.mean(trial, list(range(self.n_splits)))
            # The earlier trial wins a tie, whichever of the two a worker finished first.
            rival = (self.best.score, -self.best.index) if self.best else (-math.inf, 0)
            if (trial.score, -trial.index) > rival:
                self.best = trial

    def name_metrics(self, metrics: list[str]) -> None:
        """A scorer that returns a dict shows its metrics only with its first fit."""
        self.metrics, self.metric = metrics, self.metric or metrics[0]
        if self.metric not in metrics:
            raise ValueError(
                f"search_metric or refit names {self.metric!r}, which scoring does not give. "
                + suggest(self.metric, metrics)
            )
        self._check_metrics(metrics)

    def mean(self, trial: Trial, folds: list[int]) -> float:
        with np.errstate(invalid="ignore"):
            mean = float(np.mean([pick_metric(trial.fits[f].test, self.metric) for f in folds]))
        return -math.inf if math.isnan(mean) else mean
