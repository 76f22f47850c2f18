"""Single JSON values, and how messages speak of them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.files.numbers import parse_cell
from service.intake import invalid
from worker.failures import Failure

_MISSING = re.compile(r"\s*[+-]?(NA|NaN|Inf|Infinity)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class LongText:
    """A string too long to copy in one step, such as base64, as unescaped pieces."""

    pieces: list[bytes | memoryview]


def not_a_number(field: str, value: Any) -> Failure:
    return invalid(field, f"must be a finite number, but is {describe(value)}", "not-finite")


def describe(value: Any) -> str:
    """What a value is, for a message that says it should be something else. Never the value."""
    if value is None:
        return "null (which is also how MATLAB and JavaScript write NaN)"
    if isinstance(value, bool):
        return "the boolean " + str(value).lower()
    if isinstance(value, str):
        if missing := _MISSING.fullmatch(value):
            return f"{missing[1]}, a missing or infinite value"
        return "text" if parse_cell(value) is None else "text; write numbers without quotes"
    if isinstance(value, LongText):
        return "a long text"
    if isinstance(value, float) and not value.is_integer():
        return "a fraction" if math.isfinite(value) else "NaN or infinite"
    if isinstance(value, int | float | complex):
        return "a number"
    return "an object" if isinstance(value, dict) else "a list"


def unboxed(value: Any) -> Any:
    """R writes a scalar as a list of one."""
    if isinstance(value, np.ndarray):
        return value.item() if value.size == 1 else value
    if isinstance(value, np.generic):
        return value.item()
    return unboxed(value[0]) if isinstance(value, list) and len(value) == 1 else value
