"""Checks that both applications make."""

from typing import Any

from stls_engine.spec.arrays import checked_number
from stls_engine.spec.errors import ProblemError


def checked_false_alarm(value: Any) -> float:
    probability = checked_number("false_alarm", value, positive=True)
    if not 1e-12 <= probability <= 0.5:
        raise ProblemError("false_alarm", "is a probability, and must be from 1e-12 to 0.5")
    return probability


def checked_fraction(field: str, value: Any) -> float:
    fraction = checked_number(field, value)
    if fraction > 1:
        raise ProblemError(field, "is relative, so it must not exceed 1; 0.1 means 10%")
    return fraction
