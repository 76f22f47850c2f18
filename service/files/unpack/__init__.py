"""The child process of `isolation`: a file in, an .npz of plain arrays out.

A member's name is its role, a colon and the variable's name. It imports little, to start quickly.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

PAST_LIMIT, REFUSED = 3, 4
MOST_MEMBERS = 1000

Members = Iterator[tuple[str, Any]]


class Refused(Exception):
    """Its text is the reason."""


class Allowance:
    def __init__(self, entries: int) -> None:
        self._left = entries

    def spend(self, entries: int) -> None:
        self._left -= entries
        if self._left < 0:
            raise MemoryError


def sheet_members(name: str, cells: Any, about: dict[str, Any]) -> Members:
    """`about` has the `words` among the cells, and what else the format tells."""
    text = json.dumps(about).encode()
    yield f"sheet:{name}", cells
    # Padded to whole words, so that the text counts against the limit by its size.
    yield f"about:{name}", np.frombuffer(text + b" " * (-len(text) % 8), "u8")


def sparse_members(name: str, parts: dict[str, Any]) -> Members:
    """`parts` has the `values`, their `rows`, each column's `starts`, and the `shape`."""
    return ((f"sparse {part}:{name}", array) for part, array in parts.items())
