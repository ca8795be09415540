"""The journal's records of a search. This is the format; see docs/journal.md before changing it."""

import base64
import zlib
from typing import Any

import numpy as np

from ..._checks import Array
from ..._journal import pack_array, pack_numbers, unpack_array, unpack_numbers
from ...space._space import Candidate
from ..planning._history import Curve, Kept, Outcome
from ..planning._start import Stored
from ._stored_candidates import describe


def pack_fit(fit: Stored, space_digest: str) -> dict[str, Any]:
    outcome, curve = fit.outcome, fit.outcome.curve
    return {
        "type": "fit",
        "space": space_digest,
        "row": fit.row,
        **describe(fit.candidate),
        "fold": fit.fold,
        "share": fit.fraction,
        "test": pack_numbers(outcome.test),
        "train": pack_numbers(outcome.train),
        "fit_time": outcome.fit_time,
        "score_time": outcome.score_time,
        "error": outcome.error,
        "saved": outcome.saved,
        "curve": curve and _pack_curve(curve),
    }


def _pack_curve(curve: Curve) -> dict[str, Any]:
    return {
        "test": pack_numbers(curve.test),
        "train": pack_numbers(curve.train),
        "open": curve.is_open,
    }


def unpack_outcome(record: dict[str, Any]) -> Outcome:
    """Version 2's `shorter` is passed over, since some of those scores were wrong."""
    curve = record.get("curve")
    return Outcome(
        test=unpack_numbers(record["test"]),
        train=unpack_numbers(record["train"]),
        fit_time=record["fit_time"],
        score_time=record["score_time"],
        error=record["error"],
        saved=record.get("saved", 0.0),
        curve=curve and Curve(_by_length(curve["test"]), _by_length(curve["train"]), curve["open"]),
    )


def _by_length(packed: dict[str, Any]) -> dict[int, Any]:
    return {int(length): unpack_numbers(scores) for length, scores in packed.items()}


def pack_opinion(
    candidate: Candidate, fold: int, length: int | None, opinion: Array
) -> dict[str, Any]:
    return {
        "type": "opinion",
        **describe(candidate),
        "fold": fold,
        "length": length,
        "shape": opinion.shape,
        "values": pack_array(opinion),
    }


def unpack_opinion(record: dict[str, Any]) -> Kept:
    return Kept({record["length"]: unpack_array(record["values"]).reshape(record["shape"])})


def is_version_2(record: dict[str, Any]) -> bool:
    return "shorter" in record


def pack_rows(rows: Array) -> str:
    steps = np.diff(rows, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes(), 1)).decode("ascii")


def unpack_rows(text: str) -> Array:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<i8").cumsum()
