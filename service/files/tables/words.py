"""Cells that are no numbers, kept among the numbers.

A NaN has bits to spare. Such a cell is a NaN whose spare bits hold its place in a list of words, so
a whole sheet is one array of 8 bytes a cell. The child process uses this too, so it imports little.
"""

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np

_QUIET_NAN, _SPARE_BITS = 0x7FF8 << 48, 0xFFFFFFFF
BLANK_CELL = float("nan")  # the word at place 0


class Words(dict[str, float]):
    """The NaN for each word, made when the word is first looked up. The keys are in order."""

    def __init__(self, words: Iterable[str] = ("",)) -> None:
        super().__init__((word, word_cell(place)) for place, word in enumerate(words))

    def __missing__(self, word: str) -> float:
        self[word] = cell = word_cell(len(self))
        return cell


def places(cells: Any) -> Any:
    """Where the words of these NaNs are in the list."""
    return np.asarray(cells).view(np.int64) & _SPARE_BITS


def word_cell(place: int) -> float:
    return struct.unpack("d", struct.pack("Q", _QUIET_NAN | place))[0]
