"""What every reader of users' input shares: the limits, and how input is quoted."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from stls_engine.spec.wording import LONGEST_LISTING, listing
from worker.failures import MOST_ERRORS, Failure, InvalidInput, TooLarge, Unreadable

Buffer: TypeAlias = bytes | bytearray | memoryview

_LONGEST_QUOTE = 40


@dataclass(frozen=True)
class Limits:
    """The most that one request may hold, once unpacked."""

    entries: int = 100_000_000  # real numbers in all arrays together; a complex one counts twice
    nesting: int = 16  # levels of JSON lists and objects
    atoms: int = 100_000
    values: int = 1_000_000  # JSON values other than the numbers in arrays
    parts: int = 256  # files and form fields


invalid, too_large, unreadable = InvalidInput.of_field, TooLarge.of_field, Unreadable.of_field


class Intake:
    """One request's account: how much of its allowance is left, and what users should be told."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.entries_left = limits.entries
        self.notes: list[str] = []

    def spend(self, field: str, entries: int) -> None:
        """Call this before allocating."""
        self.entries_left -= entries
        if self.entries_left < 0:
            raise self._refusal(field)

    def check_fits(self, field: str, entries: int) -> None:
        """For a declared size, which may never be allocated."""
        if entries > self.limits.entries:
            raise self._refusal(field)

    def _refusal(self, field: str) -> Failure:
        limit = self.limits.entries
        return too_large(field, f"takes the request past the limit of {limit:,} numbers")

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < MOST_ERRORS:
            self.notes.append(text)


def excerpt(text: str) -> str:
    """Users' text, short and free of control characters, so that a message can hold it."""
    shown = "".join(c if c.isprintable() else "?" for c in text[:_LONGEST_QUOTE])
    return shown + "…" * (len(text) > _LONGEST_QUOTE)


def quoted(text: str) -> str:
    return f"'{excerpt(text)}'"


def spans(numbers: Any, bare: bool = False) -> str:
    """`rows 3 to 5, 9` for these rising numbers, or if `bare` as an option takes them: `3-5,9`."""
    pairs = runs(numbers)
    if bare:
        listed = [f"{first}-{last}" if first < last else str(first) for first, last in pairs]
        return ",".join(listed[:LONGEST_LISTING]) + ",…" * (len(listed) > LONGEST_LISTING)
    listed = [f"{first} to {last}" if first < last else str(first) for first, last in pairs]
    return f"row{'s' * (len(numbers) > 1)} {listing(listed)}"


def runs(numbers: Any) -> list[tuple[int, int]]:
    """The first and last of each stretch of consecutive numbers."""
    numbers = np.asarray(numbers)
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    ends = np.append(starts[1:], len(numbers))[: len(starts)] - 1
    return list(zip(numbers[starts].tolist(), numbers[ends].tolist(), strict=True))


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:_LONGEST_QUOTE].casefold(), folded, 1)
    return folded[matches[0]] if matches else None
