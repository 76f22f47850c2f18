"""Tables of numbers: CSV, TSV, whitespace, and the sheets of a workbook."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from service.files.layout import (
    Layout,
    counts_rows,
    find_layout,
    is_comment,
    is_label,
    looks_like_numeric_names,
)
from service.files.numbers import decimal_mark, is_missing, parse_cell, parse_plain_row
from service.files.rows import SAMPLE_ROWS, WHITESPACE, Row, read_rows
from service.files.source import Source
from service.intake import InputError, excerpt, invalid, listing, quoted
from stls_engine.arrays import Array

_SAMPLE_CELLS = 100_000
_INDEX_NAME = re.compile(r"index|id|row|no\.?|nr\.?|#", re.IGNORECASE)
_UNNAMED = re.compile(r"(Unnamed: 0|\.\.\.1)?")
_SUMMARY = re.compile(r"\s*(grand )?(totals?|sum|mean|average)\s*:?\s*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are indexed from 0 here, and numbered from 1 for users."""

    source: Source
    values: Array
    names: list[str] | None
    faults: dict[int, tuple[int, str]]  # by column, its first bad cell: row number and cause
    margin: int  # the leading columns that hold no data: blank, labels or an index
    numeric_names: list[str] | None  # the first row, if it was read as data but may be a header

    @property
    def data_columns(self) -> range:
        return range(self.margin, self.values.shape[1])

    def find(self, name: str) -> int | None:
        """The column with this name, if need be in another letter case."""
        names = self.names or []
        exact = [j for j, known in enumerate(names) if known == name]
        found = exact or [j for j, known in enumerate(names) if known.casefold() == name.casefold()]
        if len(found) > 1:
            raise self.source.error(
                f"columns {found[0] + 1} and {found[1] + 1} are both called {quoted(name)}; "
                "choose by number"
            )
        return found[0] if found else None

    def column(self, key: str, field: str) -> int:
        """The column that `key` names or numbers. `field` is where users gave it."""
        width = self.values.shape[1]
        if (found := self.find(key)) is not None:
            return found
        if re.fullmatch(r"-?[0-9]{1,9}", key) and 1 <= abs(number := int(key)) <= width:
            return number - 1 if number > 0 else width + number
        raise invalid(field, f"{self.source.label} has no column {quoted(key)}; {self.choices()}")

    def choices(self) -> str:
        numbers = f"numbered from 1 to {self.values.shape[1]}, or -1 for the last"
        if self.names is None:
            return f"its columns have no names and are {numbers}"
        return f"its columns are {listing(map(quoted, self.names[self.margin :]))}, {numbers}"

    def take(self, columns: Sequence[int]) -> Array:
        """The numbers in these columns; any other cell in them is an error."""
        if faults := sorted((self.faults[j], j) for j in columns if j in self.faults):
            cells = [f"row {row}, {self.title(j)} {cause}" for (row, cause), j in faults]
            source = self.source
            raise InputError(422, [(source.field, f"{source.label}: {cell}") for cell in cells])
        whole = list(columns) == list(range(self.values.shape[1]))
        taken = self.values if whole else self.values.take(columns, axis=1)
        return taken.real.copy() if taken.dtype.kind == "c" and not taken.imag.any() else taken

    def title(self, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f"column {column + 1}" + (f" ({quoted(name)})" if name else "")

    def with_header(self) -> "Table":
        """The same table, its first row taken as the names of its columns."""
        self.source.note("its first row was read as the names of its columns")
        return replace(self, values=self.values[1:], names=self.numeric_names, numeric_names=None)


def read_table(source: Source, delimiter: str | None = None) -> Table:
    delimiter, rows = read_rows(source, delimiter)
    sample = _sample(rows)
    layout = find_layout(source, sample, delimiter == WHITESPACE)
    body = sample[layout.start :]
    reader = _CellReader(source, layout, delimiter, body)
    for row in chain(body, rows):
        reader.add(row)
    first_rows = [row.cells[: layout.width] for row in body]
    doubtful = layout.names is None and source.options.header is None
    doubtful = doubtful and looks_like_numeric_names([row[layout.margin :] for row in first_rows])
    table = Table(
        source,
        reader.finish(),
        layout.names,
        reader.faults,
        _margin(layout, first_rows),
        [cell.strip() for cell in first_rows[0]] if doubtful else None,
    )
    if table.margin and any(row[table.margin - 1].strip() for row in first_rows):
        source.note(f"{table.title(table.margin - 1)} labels the rows, so it was left out")
    return table


def _sample(rows: Iterator[Row]) -> list[Row]:
    sample = []
    cells = 0
    for row in rows:
        sample.append(row)
        cells += len(row.cells)
        if len(sample) == SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(sample) > 3):
            break
    return sample


def _margin(layout: Layout, rows: list[list[str]]) -> int:
    """The layout's margin, widened by an index column such as R and pandas write."""
    j = layout.margin
    if layout.names is None or j + 1 >= layout.width or (j and rows[-1][j - 1].strip()):
        return j
    counted = _INDEX_NAME.fullmatch(layout.names[j]) and counts_rows([row[j] for row in rows])
    return j + bool(counted or _UNNAMED.fullmatch(layout.names[j]))


class _CellReader:
    """Gathers a table's numbers row by row, at 8 bytes a cell."""

    def __init__(self, source: Source, layout: Layout, delimiter: str, sample: list[Row]) -> None:
        self.faults: dict[int, tuple[int, str]] = {}
        self._source = source
        self._layout = layout
        self._delimiter = delimiter
        self._first = sample[0]
        self._last = sample[0]
        self._real = array("d")
        self._imaginary = array("d")  # grows only as far as the last complex cell
        self._comments = 0
        cells = chain.from_iterable(row.cells[layout.margin :] for row in sample)
        self._decimal: str | None = source.options.decimal or decimal_mark(cells)

    def add(self, row: Row) -> None:
        width, margin = self._layout.width, self._layout.margin
        cells = row.cells
        if len(cells) > width and not any(cell.strip() for cell in cells[width:]):
            cells = cells[:width]
        if self._decimal is None:
            self._decimal = decimal_mark(cells[margin:])
        numbers = parse_plain_row(cells[margin:], self._mark) if len(cells) == width else None
        if (numbers is None or margin) and is_comment(row, width):
            self._comments += 1
            return
        if len(cells) != width:
            raise self._ragged(row)
        self._source.spend(width)
        self._last = row
        for j in range(width if numbers is None else margin):
            self._add_cell(row, j)
        self._real.fromlist(numbers or [])

    def finish(self) -> Array:
        margin = self._layout.margin
        if margin and _SUMMARY.fullmatch(label := self._last.cells[margin - 1]):
            raise self._source.error(
                f"row {self._last.number} is labelled {quoted(label)}; delete it if it sums up "
                "the others, or give it another label"
            )
        if self._comments:
            self._source.note(f"skipped {self._comments} comment line(s) among the numbers")
        values = np.frombuffer(self._real)
        if self._imaginary:
            self._source.spend(len(values))
            values = values.astype(np.complex128)
            values.imag[: len(self._imaginary)] = self._imaginary
        return values.reshape(-1, self._layout.width)

    @property
    def _mark(self) -> str:
        if (
            self._decimal is None
            and self._delimiter == ";"
            and "." not in "".join(self._first.cells)
        ):
            return ","
        return self._decimal or "."

    def _add_cell(self, row: Row, j: int) -> None:
        cell = row.cells[j]
        # A comma that parts cells cannot be their decimal mark as well.
        grouped = self._source.options.decimal is not None or (
            self._delimiter == "," and self._decimal == "."
        )
        number = parse_cell(cell, self._mark, grouped=grouped)
        if number is None:
            if j not in self.faults:
                self.faults[j] = (row.number, self._cause(row, cell))
            number = np.nan
        elif j < self._layout.margin and not self._first.cells[j].strip():
            raise self._source.error(f"row {row.number} has a number in the empty column {j + 1}")
        if number.imag:
            self._imaginary.frombytes(bytes(8 * (len(self._real) - len(self._imaginary))))
            self._imaginary.append(number.imag)
        self._real.append(number.real)

    def _cause(self, row: Row, cell: str) -> str:
        if not (text := cell.strip()):
            return "is empty; it must be a number"
        if is_missing(text):
            return f"is {excerpt(text)}; it must be a finite number"
        if parse_cell(text, self._mark, grouped=True) is not None:
            return (
                f"is {quoted(text)}, whose mark may set off decimals or thousands; "
                "set decimal=, or decimal=. to name the decimal mark"
            )
        if parse_cell(text, "," if self._mark == "." else ".") is not None:
            return f"is {quoted(text)}, but the table's decimal mark is '{self._mark}'"
        hint = ""
        if row is self._first and is_label(text):
            hint = "; set ignore to leave a column out"
            hint += ", or header=true if this row names them" * (self._layout.names is None)
        return f"is {quoted(text)}, not a finite number{hint}"

    def _ragged(self, row: Row) -> InputError:
        count = len(row.cells)
        message = (
            f"row {row.number} has {count} cell{'s' * (count != 1)}, "
            f"but the table has {self._layout.width} columns"
        )
        if len(self._real) <= 5 * self._layout.width and count < self._layout.width:
            message += f"; if the numbers start below it, set skip_rows={row.number}"
        return self._source.error(message)
