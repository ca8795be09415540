"""A search's journal: each round's plan as it begins, and each fit as it ends."""

import base64
import zlib
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._checks import Array, is_integer
from ..._journal import Journal, digest, pack_numbers, unpack_numbers
from ...space._space import Candidate, Space
from .._settings import Settings
from .._sklearn import scoring_definition
from ..planning._trials import Trial, Trials, Work
from ._fitting import Fit, FoldFitter

Folds = list[tuple[Array, Array]]


def open_journal(
    search: Any, fitter: FoldFitter, space: Space, folds: Folds, splitter: Any, seed: int
) -> Journal:
    """`splitter` is given where it splits differently each time, so the folds must be stored."""
    header: dict[str, Any] = {"seed": seed}
    if splitter is None:
        fold_identity: Any = [digest([np.int64(rows) for rows in fold]) for fold in folds]
    else:
        header["folds"] = [[_pack_rows(rows) for rows in fold] for fold in folds]
        public = {k: v for k, v in vars(splitter).items() if k != "random_state" and k[0] != "_"}
        fold_identity = [type(splitter), public, fitter.routed.split.get("groups")]
    inputs = {
        "X": fitter.X,
        "y": fitter.y,
        "fit parameters": [fitter.routed.fit, fitter.routed.score],
        "folds": fold_identity,
        "scoring": scoring_definition(search.scoring),
        "estimator": clone(search.estimator),
        "space": space.definition(),
        "error_score": np.nan if search.error_score == "raise" else float(search.error_score),
        "return_train_score": bool(search.return_train_score),
    }
    names = ("strategy", "surrogate", "racing", "batch_size", "search_metric", "fit_timeout")
    settings = {name: repr(getattr(search, name)) for name in names}
    settings["random_state"] = repr(seed if is_integer(search.random_state) else None)
    return Journal(search.checkpoint, "search", inputs, settings, header)


def _pack_rows(rows: Array) -> str:
    steps = np.diff(rows, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes(), 1)).decode("ascii")


def _unpack_rows(text: str) -> Array:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<i8").cumsum()


def _readable(value: Any) -> Any:
    plain = value is None or isinstance(value, bool | int | str)
    return (
        value if plain else pack_numbers(value) if isinstance(value, float) else repr(value)[:200]
    )


class Checkpoint:
    def __init__(self, journal: Journal, settings: Settings) -> None:
        self._journal = journal
        self._rounds: deque[list[Work]] = deque()
        self._fits: dict[tuple[int, int], Fit] = {}
        candidates: list[Candidate] = []
        with journal.parsing():
            self.seed = int(journal.header["seed"])
            self.folds = [
                (_unpack_rows(a), _unpack_rows(b)) for a, b in journal.header.get("folds", [])
            ]
            for record in journal.records():
                if record["type"] == "round":
                    candidates += [
                        settings.space.candidate(c["branch"], c["codes"]) for c in record["new"]
                    ]
                    self._rounds.append(
                        [Work(candidates[index], folds) for index, folds in record["work"]]
                    )
                else:
                    test, train = unpack_numbers(record["test"]), unpack_numbers(record["train"])
                    fit = Fit(
                        test, train, record["fit_time"], record["score_time"], record["error"]
                    )
                    self._fits[record["candidate"], record["fold"]] = fit
        n_fits = sum(len(folds) for work in self._rounds for _, folds in work)
        if len(candidates) > settings.n_iter or n_fits > settings.max_fits:
            raise journal.error(
                f"holds {len(candidates)} candidates and {n_fits} fits; raise n_iter and max_fits "
                "to at least that."
            )

    def next_round(self) -> list[Work] | None:
        return self._rounds.popleft() if self._rounds else None

    def recall(self, trial: Trial, fold: int) -> Fit | None:
        return self._fits.pop((trial.index, fold), None)

    def save_round(self, work: list[Work], trials: Trials) -> None:
        new = [candidate for candidate, _ in work if candidate.key not in trials.by_key]
        indices: dict[Hashable, int] = {c.key: len(trials) + i for i, c in enumerate(new)}
        self._journal.append(
            {
                "type": "round",
                "new": [
                    {
                        "branch": c.branch,
                        "codes": c.codes,
                        "params": {k: _readable(v) for k, v in c.params.items()},
                    }
                    for c in new
                ],
                "work": [
                    [indices[c.key] if c.key in indices else trials.by_key[c.key].index, folds]
                    for c, folds in work
                ],
            }
        )

    def save_fit(self, trial: Trial, fold: int, fit: Fit) -> None:
        packed = fit._replace(test=pack_numbers(fit.test), train=pack_numbers(fit.train))
        self._journal.append(
            {"type": "fit", "candidate": trial.index, "fold": fold, **packed._asdict()}
        )
