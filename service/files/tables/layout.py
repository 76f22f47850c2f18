"""Where a table's data start, how wide it is, and which row names its columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np

from service.files.numbers import is_missing, is_number, parse_plain_row
from service.files.source import Source
from service.files.tables.rows import Row

_COMMENT_MARK = re.compile(r"\s*(?:[#%]+|//)\s*")
_LABEL = re.compile(r"[\s#_(]*[^\W\d]|\d+[-/:.]\d+[-/:.]\d|\d+:\d\d|\d{4}-\d\d$|#\d")
_EVENLY_SPACED_NAMES = 5
_LONGEST_PREAMBLE = 10


@dataclass(frozen=True)
class Layout:
    start: int  # the index, in the sample, of the first row of data
    width: int
    names: list[str] | None
    margin: int  # how many leading columns are blank or hold labels


def find_layout(source: Source, sample: list[Row], spaced: bool) -> Layout:
    """The layout of the table whose first rows are `sample`; `spaced` if split at whitespace."""
    flags = [_numeric(row.cells) for row in sample]
    body = [i for i, row in enumerate(sample) if any(flags[i]) and not _mark(row)]
    rows_of_numbers = [i for i in body if _mostly_numbers(sample[i], flags[i])]
    body = rows_of_numbers or body
    if not body:
        raise source.error("holds no numbers" if sample else "is empty")
    length = Counter(len(sample[i].cells) for i in body).most_common(1)[0][0]
    width = min(length, max(_used(row.cells) for row in sample if len(row.cells) >= length))
    body = [i for i in body if len(sample[i].cells) >= width]
    margin = _margin([sample[i].cells for i in body], width)
    finder = _Finder(source, sample, flags, width, margin, spaced)
    top = finder.row_with_asked_name()
    start = next((i for i in range(top, len(sample)) if finder.is_data(i)), len(sample))
    if source.options.header is not False and finder.names_columns(start):
        start += 1
        while start < len(sample) and not any(flags[start]) and not finder.is_data(start):
            start += 1  # a row of units
    if start >= len(sample):
        raise source.error("has no row of numbers below its header")
    header, names = finder.header(start)
    if header is not None:
        # Below the header, a row of numbers is data, however it is damaged.
        below = range(sample.index(header) + 1, start)
        start = next((i for i in below if i in rows_of_numbers), start)
    if skipped := [row.number for row in sample[:start] if row is not header]:
        rows = f"rows {skipped[0]} to {skipped[-1]}" if skipped[1:] else f"row {skipped[0]}"
        is_between = header is not None and skipped[0] < header.number < skipped[-1]
        source.note(
            f"skipped the text above the numbers, in {rows}" + ", but for the header" * is_between
        )
    return Layout(start, width, names, margin)


def find_preamble(sample: list[Row]) -> list[Row]:
    """The rows above the first full one, up to the last that is short and starts with a number."""
    lengths = Counter(len(row.cells) for row in reversed(sample))
    width = max(lengths, key=lengths.__getitem__, default=0)
    end = 0
    for i, row in enumerate(sample[:_LONGEST_PREAMBLE]):
        flags = _numeric(row.cells)
        if len(flags) == width and all(flags):
            return sample[:end]
        if len(flags) < width and flags[0]:
            end = i + 1
    return []


def is_comment(row: Row, width: int) -> bool:
    """`#1,2,3` is not one: it may be data with a label."""
    return bool(_mark(row)) and (len(row.cells) != width or not any(_numeric(row.cells)))


def is_label(cell: str) -> bool:
    """A name, date or time; not a number that is merely misspelt, such as 5% or 1O."""
    return bool(_LABEL.match(cell.strip())) and not is_missing(cell) and not is_number(cell)


def without_unit(name: str) -> str:
    """`octane` for `octane (RON)` or `octane [RON]`."""
    return re.split(r"[(\[]", name)[0].rstrip() if name.endswith((")", "]")) else name


def looks_like_numeric_names(rows: list[list[str]]) -> bool:
    """Whether the first row, and not the second, is like wavelengths or pandas' 0, 1, 2."""
    if len(rows) < 2:
        return False
    if _counts_from(0, rows[0]):
        return not all(cell.strip().lstrip("-").isdigit() for row in rows[1:] for cell in row)
    return _evenly_spaced(rows[0]) and not _evenly_spaced(rows[1])


def counts_rows(cells: list[str]) -> bool:
    return _counts_from(0, cells) or _counts_from(1, cells)


@dataclass(frozen=True)
class _Finder:
    source: Source
    sample: list[Row]
    flags: list[list[bool]]
    width: int
    margin: int
    spaced: bool

    def row_with_asked_name(self) -> int:
        """The first row that has a column name from the options and no plain row above it, or 0."""
        options = self.source.options
        for i, row in enumerate(self.sample if options.header is not False else ()):
            if sum(self.flags[i]) >= self.width - self.margin > 1 or all(self.flags[i]):
                break
            if self._has_asked_name(row) and not any(self.flags[i]):
                return i
        return 0

    def _has_asked_name(self, row: Row) -> bool:
        options = self.source.options
        asked = {name.casefold() for name in (*options.target, *options.columns, *options.ignore)}
        names = (cell.strip().casefold() for cell in row.cells if is_label(cell))
        return any(name in asked or without_unit(name) in asked for name in names)

    def is_data(self, i: int) -> bool:
        """A row with a bad cell is data too, so that the cell is reported rather than skipped."""
        row, flags = self.sample[i], self.flags[i]
        if is_comment(row, self.width):
            return False
        texts = [
            not (flag or is_missing(cell)) for cell, flag in zip(row.cells, flags, strict=True)
        ]
        if not any(texts[self.margin :]):
            return any(flags) or not any(texts)
        if self.source.options.header is False and _used(row.cells) == self.width:
            return any(flags) or self.width > 1
        if _used(row.cells) != self.width:
            wordless = any(flags) and not any(map(is_label, row.cells))
            return wordless or (not texts[0] and sum(flags) > sum(texts))
        return sum(flags[self.margin :]) >= sum(texts[self.margin :])

    def names_columns(self, i: int) -> bool:
        """Whether the first row with numbers is a header all the same."""
        if i + 1 >= len(self.sample) or _used(self.sample[i].cells) != self.width:
            return False
        if self.header(i)[0] is not None:
            return False
        if self.source.options.header or self._has_asked_name(self.sample[i]):
            return True
        cells = [cell.strip() for cell in self.sample[i].cells[: self.width]]
        if not cells[0] and all(cells[1:]):
            index = [row.cells[0] for row in self.sample[i + 1 :]]
            if any(map(is_label, index)) or counts_rows(index) or _counts_from(0, cells[1:]):
                return True
        if self._mixes_names_and_wavelengths(i):
            return True
        ends_in_a_name = is_label(cells[-1]) or (is_label(cells[0]) and not self.margin)
        return ends_in_a_name and _evenly_spaced(cells[1:-1])

    def _mixes_names_and_wavelengths(self, i: int) -> bool:
        """Evenly spaced numbers, with units below them or beside a word that heads numbers."""
        cells, below = self.sample[i].cells, self.sample[i + 1]
        if not _evenly_spaced(list(compress(cells, self.flags[i]))) or _mark(below):
            return False
        if any(self.flags[i + 1]):
            return any(map(is_label, compress(cells, self.flags[i + 1])))
        return _used(below.cells) == self.width and not self.is_data(i + 1)

    def header(self, start: int) -> tuple[Row | None, list[str] | None]:
        """The row above `start` that names the columns. Units may follow it; titles precede it."""
        if self.source.options.header is False:
            return None, None
        found = [(row, names) for row in self.sample[:start] if (names := self._names(row, start))]
        found = [pair for pair in found if self._has_asked_name(pair[0])] or found
        if self.spaced or self.width == 1:
            found = [pair for pair in found if not pair[1][-1].startswith(("[", "("))][-1:]
        return found[0] if found else (None, None)

    def _names(self, row: Row, start: int) -> list[str] | None:
        names = [cell.strip() for cell in row.cells[: _used(row.cells)]]
        mark = _mark(row)
        if mark and (self.spaced or mark.startswith("# ")) and len(names) >= self.width:
            names[0] = row.cells[0][len(mark) :].strip()
            names = names[self.spaced and not names[0] :]
        if len(names) == self.width:
            return names
        if len(names) == self.width - 1 and self._has_row_names(row, start):
            return ["", *names]
        return None

    def _has_row_names(self, header: Row, start: int) -> bool:
        """R's write.table gives the column of row names no header cell."""
        rows = self.sample[start:]
        if header is not self.sample[start - 1] or len(header.cells) == self.width:
            return False
        if self.margin or (header.quoted and rows[0].quoted):
            return True
        # Otherwise the header could be a title that happens to have so many words.
        telling = len(rows) > 2 if self.spaced else self.width > 2
        return telling and counts_rows([row.cells[0] for row in rows])


def _mark(row: Row) -> str:
    mark = _COMMENT_MARK.match(row.cells[0])
    return mark[0] if mark and not is_missing(row.cells[0]) else ""


def _numeric(cells: list[str]) -> list[bool]:
    if parse_plain_row(cells[1:], ".") or parse_plain_row(cells[1:], ","):
        return [is_number(cells[0]), *[True] * (len(cells) - 1)]
    return [is_number(cell) for cell in cells]


def _mostly_numbers(row: Row, flags: list[bool]) -> bool:
    return 2 * sum(flags) > sum(bool(cell.strip()) for cell in row.cells)


def _used(cells: list[str]) -> int:
    """How many cells there are before the empty ones at the end."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i].strip()), 0)


def _margin(rows: list[list[str]], width: int) -> int:
    blank = next((j for j in range(width) if any(row[j].strip() for row in rows)), 0)
    first, *others = (row[blank] for row in rows)  # the first may be the corner of a header
    labelled = not is_number(first) and all(map(is_label, others or [first]))
    return blank + (blank + 1 < width and labelled)


def _counts_from(first: int, cells: list[str]) -> bool:
    return all(cell.strip() in (str(k), f"{k}.0") for k, cell in enumerate(cells, first))


def _evenly_spaced(cells: list[str]) -> bool:
    numbers = parse_plain_row(cells, ".") or parse_plain_row(cells, ",") or []
    if len(numbers) < _EVENLY_SPACED_NAMES or max(map(abs, numbers)) > 1e15:
        return False
    steps = np.diff(numbers)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.1, atol=0))
