"""The journal's records of a search. This is the format; see docs/journal.md before changing it."""

import base64
import zlib
from typing import Any

import numpy as np

from ..._checks import Array
from ..._ensemble import flattened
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
        "doubt": outcome.doubt,
    }


def _pack_curve(curve: Curve) -> dict[str, Any]:
    return {
        "test": pack_numbers(curve.test),
        "train": pack_numbers(curve.train),
        "open": curve.is_open,
        "times": curve.times,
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
        curve=curve and _unpack_curve(curve),
        doubt=record.get("doubt"),
    )


def _unpack_curve(packed: dict[str, Any]) -> Curve:
    times = {int(length): tuple(pair) for length, pair in packed.get("times", {}).items()}
    return Curve(_by_length(packed["test"]), _by_length(packed["train"]), packed["open"], times)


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
    opinion = unpack_array(record["values"]).reshape(record["shape"])
    return Kept({record["length"]: flattened(opinion)})


def is_version_2(record: dict[str, Any]) -> bool:
    return "shorter" in record


def has_unchecked_curve(record: dict[str, Any]) -> bool:
    """Version 3 did not compare a curve with the real model."""
    return bool(record.get("curve")) and "doubt" not in record


def pack_rows(rows: Array) -> str:
    steps = np.diff(rows, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes(), 1)).decode("ascii")


def unpack_rows(text: str) -> Array:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<i8").cumsum()
