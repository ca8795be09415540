"""Numbers and arrays as strict JSON, without loss."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Array


def pack_numbers(numbers: Any) -> Any:
    """Encode None, a number or a dict of numbers. JSON has no NaN or infinity, so use text."""
    if isinstance(numbers, Mapping):
        return {name: pack_numbers(number) for name, number in numbers.items()}
    if numbers is None:
        return None
    return float(numbers) if math.isfinite(numbers) else str(float(numbers))


def unpack_numbers(packed: Any) -> Any:
    if isinstance(packed, dict):
        return {name: float(number) for name, number in packed.items()}
    return None if packed is None else float(packed)


def pack_array(array: Array) -> str:
    return base64.b64encode(np.asarray(array, dtype="<f8").tobytes()).decode("ascii")


def unpack_array(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text, validate=True), dtype="<f8").copy()
