"""CSV, TSV and whitespace text to a grid.

Python's `csv` splits the lines with quotes, and msgspec parses the numbers. pyarrow and pandas are
not used: they need the delimiter, the header's place and one length for all rows to be known first.
"""

import math
import re
from array import array
from itertools import chain, islice, pairwise

import numpy as np

from service.files.numbers import parse_cell, parse_plain_line, parse_plain_row
from service.files.source import Source
from service.files.tables.delimiters import (
    WHITESPACE,
    Lines,
    choose_decimal,
    choose_delimiter,
    other_splits,
    split,
)
from service.files.tables.grid import Grid
from service.files.tables.words import BLANK_CELL, Words, places
from service.files.text import FALLBACK_ENCODING, choose_encoding, numbered_lines
from stls_engine.spec.arrays import Array

_THOUSANDS = re.compile(r"(?<![\w.:-])-?\d{1,3}\.\d{3}(?![\w.])")
_COMMENT = re.compile(r"%|//|#(?!\d+$)")  # #12 may be a label
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 2000, 1 << 20
_WRITTEN_ROWS, _WRITTEN_CELLS = 200, 40_000
_ENTRIES_PER_WORD = 16  # what a string and its place in a dict cost, in units of 8 bytes


def text_grid(source: Source) -> Grid:
    options = source.options
    encoding = choose_encoding(source.data, options.encoding)
    if encoding == FALLBACK_ENCODING and options.encoding is None:
        source.note(
            "is not UTF-8, so it was read as Windows-1252; set encoding if names look wrong"
        )

    def read_lines() -> Lines:
        lines = numbered_lines(source.data, encoding, source.field)
        return islice(lines, min(options.skip_rows, len(source.data)), None)

    sample = _sample(lines := read_lines())
    texts = [line for _, line in sample if line.strip()]
    delimiter = choose_delimiter(source, texts)
    told = options.decimal or choose_decimal(texts, read_lines(), delimiter)
    has_points = any("." in line for line in texts[-20:])
    decimal = told or ("," if delimiter == ";" and not has_points else ".")
    # A comma that parts cells cannot be their decimal mark as well.
    grouped = options.decimal is not None or (delimiter == "," and told == ".")
    reader = _Reader(source, delimiter, decimal, grouped)
    reader.read(chain(sample, lines))
    grid = reader.grid()
    if not told and delimiter != "," and any(map(_THOUSANDS.search, texts[-20:])):
        source.note("'.' was read as the decimal mark; set decimal=, if it sets off thousands")
    return grid


def _sample(lines: Lines) -> list[tuple[int, str]]:
    sample: list[tuple[int, str]] = []
    size = 0
    for number, line in lines:
        if line.strip() or sample:
            sample.append((number, line))
            size += len(line)
        if len(sample) == _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 3):
            break
    return sample


class _Reader:
    """Gathers the cells of all rows in one flat array, whatever their lengths."""

    def __init__(self, source: Source, delimiter: str, decimal: str, grouped: bool) -> None:
        self._source = source
        self._delimiter, self._decimal, self._grouped = delimiter, decimal, grouped
        self._words = Words()
        self._real, self._numbers, self._lengths = array("d"), array("q"), array("q")
        self._imaginary = array("d")  # grows only as far as the last complex cell
        self._written: dict[int, list[list[str]]] = {}
        self._wordy: list[int] = []  # where the row before had no numbers

    def read(self, lines: Lines) -> None:
        delimiter, real, spend = self._delimiter, self._real, self._source.spend
        for number, line in lines:
            is_near_top = len(self._numbers) < _WRITTEN_ROWS and len(real) < _WRITTEN_CELLS
            is_plain = not (self._wordy or is_near_top)
            row = parse_plain_line(line, delimiter, self._decimal) if is_plain else None
            if not row:
                cells = split(self._source, number, line, lines, delimiter)
                # pandas writes a missing value in a single column as "".
                if not any(map(str.strip, cells)) and line != '""':
                    continue
                if is_near_top:
                    others = other_splits(line) if delimiter == WHITESPACE else []
                    self._written[number] = [cells, *others]
                row = self._parsed(cells)
            spend(len(row))
            real.fromlist(row)
            self._numbers.append(number)
            self._lengths.append(len(row))

    def _parsed(self, cells: list[str]) -> list[float]:
        """Words are mostly where the row before had them, and the rest is then parsed at once."""
        wordy, plain = self._wordy, cells
        if wordy and wordy[-1] < len(cells):
            plain = cells.copy()
            for j in wordy:
                plain[j] = "0"
        else:
            wordy = []
        if (row := parse_plain_row(plain, self._decimal)) is None:
            row, wordy = [0.0] * len(cells), list(range(len(cells)))
        known = self._words.get
        for j in wordy:
            row[j] = known(cells[j]) or self._cell(cells[j], j)
        self._wordy = [j for j in wordy if row[j] != row[j]]
        return row

    def _cell(self, cell: str, j: int) -> float:
        is_word = cell[:1].isalpha()
        if self._decimal == "." and not is_word and "_" not in cell:
            try:
                if math.isfinite(number := float(cell)):
                    return number
            except ValueError:
                pass
        text = cell.strip()
        value = None if is_word else parse_cell(text, self._decimal, grouped=self._grouped)
        if value is None:
            if text not in self._words:
                self._source.spend(_ENTRIES_PER_WORD + len(text) // 8)
            return self._words[text]
        if value.imag:
            self._imaginary.frombytes(bytes(8 * (len(self._real) + j - len(self._imaginary))))
            self._imaginary.append(value.imag)
        return value.real

    def grid(self) -> Grid:
        if not self._numbers:
            raise self._source.error("is empty")
        flat, words = np.frombuffer(self._real), list(self._words)
        numbers, lengths = np.frombuffer(self._numbers, int), np.frombuffer(self._lengths, int)
        if self._delimiter == WHITESPACE:
            numbers, lengths = self._unwrapped(flat, numbers, lengths)
        starts = np.cumsum(lengths) - lengths
        width = _usual_length(flat, words, starts, lengths)
        self._source.spend(int(np.maximum(width - lengths, 0).sum()))
        used, overflows = np.minimum(lengths, width), np.zeros(len(lengths), bool)
        for i in np.flatnonzero(lengths > width):
            past = flat[starts[i] + width : starts[i] + lengths[i]]
            filled = np.flatnonzero(~np.isnan(past) | (places(past) != 0))
            used[i] += filled[-1] + 1 if len(filled) else 0
            # Past a blank cell come notes, and no cells that a stray delimiter pushed out.
            overflows[i] = 0 in filled and not np.isnan(past).all()
        imaginary = None
        if self._imaginary:
            self._source.spend(len(flat))
            self._imaginary.frombytes(bytes(8 * (len(flat) - len(self._imaginary))))
            imaginary = _rectangle(np.frombuffer(self._imaginary), starts, lengths, width, 0)
        cells = _rectangle(flat, starts, lengths, width, BLANK_CELL)
        spaced = self._delimiter == WHITESPACE
        return Grid(
            cells, words, numbers, used, overflows, self._decimal, imaginary, spaced, self._written
        )

    def _unwrapped(self, flat: Array, numbers: Array, lengths: Array) -> tuple[Array, Array]:
        """Old programs wrap a long row: full lines, then a shorter one, over and over."""
        ends = np.cumsum(lengths)
        words = np.flatnonzero(np.isnan(flat))
        first = int(np.searchsorted(ends, words[-1], "right")) + 1 if len(words) else 0
        own = lengths[first:]
        period = int(np.argmax(own < own[0])) + 1 if len(own) else 0
        if period < 2 or len(own) % period or len(own) < 3 * period:
            return numbers, lengths
        if (own.reshape(-1, period) != own[:period]).any() or len(set(own[: period - 1])) > 1:
            return numbers, lengths
        if first >= period and (lengths[first - period : first] == own[:period]).all():
            first -= period  # the names wrap too
            own = lengths[first:]
        width = own[:period].sum()
        self._source.note(
            f"its rows wrap, so every {period} lines were joined, into {width} columns"
        )
        for number in numbers[first : first + _WRITTEN_ROWS].tolist():
            self._written.pop(number, None)
        joined = np.full(len(own) // period, width)
        return np.append(numbers[:first], numbers[first::period]), np.append(
            lengths[:first], joined
        )


def _usual_length(flat: Array, words: list[str], starts: Array, lengths: Array) -> int:
    """That of the rows with the most numbers. Squares let a table outweigh many settings."""
    if lengths.min() == lengths.max():
        return int(lengths[0])
    counts = np.add.reduceat(~np.isnan(flat), starts, dtype=np.int32).astype(float)
    is_marked = np.array([bool(_COMMENT.match(word)) for word in words])
    led = np.flatnonzero(np.isnan(flat[starts]))
    counts[led[is_marked[places(flat[starts[led]])]]] /= 10
    is_repeated = np.bincount(lengths, counts > 0)[lengths] > 1
    weights = np.bincount(lengths, counts ** (1 + is_repeated))
    return int(weights.argmax() or lengths.max())


def _rectangle(flat: Array, starts: Array, lengths: Array, width: int, padding: float) -> Array:
    if (lengths == width).all():
        return flat.reshape(-1, width)
    cells = np.full((len(lengths), width), padding, np.float64)
    changes = [0, *(np.flatnonzero(np.diff(lengths)) + 1).tolist(), len(lengths)]
    for first, end in pairwise(changes):
        length = lengths[first]
        run = flat[starts[first] :][: (end - first) * length].reshape(-1, length)
        cells[first:end, :length] = run[:, :width]
    return cells
