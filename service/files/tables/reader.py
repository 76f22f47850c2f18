"""Reads CSV, TSV and whitespace text, and the sheets of a workbook, into a table."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain

import numpy as np

from service.files.numbers import (
    decimal_mark,
    is_gap,
    is_missing,
    is_number,
    parse_cell,
    parse_plain_row,
)
from service.files.source import Source
from service.files.tables.layout import (
    Layout,
    counts_rows,
    find_layout,
    find_preamble,
    is_comment,
    is_label,
    looks_like_numeric_names,
)
from service.files.tables.rows import SAMPLE_ROWS, WHITESPACE, Row, read_rows
from service.files.tables.table import BadCell, Table
from service.intake import quoted
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import Remedy

_SAMPLE_CELLS = 100_000
_INDEX_NAME = re.compile(r"index|id|row|no\.?|nr\.?|#", re.IGNORECASE)
_SAMPLE_NAME = re.compile(
    r"(sample|specimen|probe|batch|lot)[ _.-]*(id|no\.?|nr\.?|number|code|#)|sample", re.IGNORECASE
)
_UNNAMED = re.compile(r"(Unnamed: 0|\.\.\.1)?")
_SUMMARY = re.compile(r"\s*(grand )?(totals?|sum|mean|average)\s*:?\s*", re.IGNORECASE)


def read_table(source: Source, delimiter: str | None = None) -> Table:
    delimiter, rows = read_rows(source, delimiter)
    sample = _sample(rows)
    preamble = find_preamble(sample) if delimiter == WHITESPACE else []
    sample = sample[len(preamble) :]
    layout = find_layout(source, sample, delimiter == WHITESPACE)
    body = sample[layout.start :]
    first_rows = [row.cells[: layout.width] for row in body]
    margin = _margin(layout, [row for row in first_rows if len(row) == layout.width])
    reader = _CellReader(source, layout, delimiter, body, margin - 1)
    for row in chain(body, rows):
        reader.add(row)
    values = reader.finish()
    if preamble:
        _check_preamble(source, preamble, values)
    doubtful = layout.names is None and source.options.header is None
    doubtful = doubtful and looks_like_numeric_names([row[layout.margin :] for row in first_rows])
    texts = [j for j in reader.text_columns(values) if j >= margin]
    has_labels = margin > 0 and any(row[margin - 1].strip() for row in first_rows)
    # A column with a name and no values is a fault, not a margin.
    blanks = [j for j in range(margin) if not (layout.names and layout.names[j])]
    return Table(
        source,
        values,
        layout.names,
        reader.faults,
        frozenset([*blanks, *[margin - 1] * has_labels, *texts]),
        [cell.strip() for cell in first_rows[0]] if doubtful else None,
        reader.row_labels if has_labels else None,
        words=reader.words,
        wrong=reader.wrong,
        label_column=margin - 1 if has_labels else None,
        texts=tuple(texts),
    )


def _check_preamble(source: Source, preamble: list[Row], values: Array) -> None:
    """Short rows above a table are no data if they state its length, as Fortran's input does."""
    last = preamble[-1]
    if not any(str(len(values)) in row.cells for row in preamble):
        raise source.error(
            f"{_ragged(last, values.shape[1])}; if the numbers start below it, "
            f"set skip_rows={last.number}",
            remedy=Remedy("skip_rows", str(last.number)),
        )
    source.note(f"skipped the lines that state the table's size, up to row {last.number}")


def _ragged(row: Row, width: int) -> str:
    count = len(row.cells)
    return (
        f"row {row.number} has {count} cell{'s' * (count != 1)}, but the table has {width} columns"
    )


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
    """The layout's margin, widened by an index column such as R and pandas write, or sample ids."""
    j = layout.margin
    if not (layout.names and rows) or j + 1 >= layout.width or (j and rows[-1][j - 1].strip()):
        return j
    name, cells = layout.names[j], [row[j].strip() for row in rows]
    counted = _INDEX_NAME.fullmatch(name) and counts_rows(cells)
    named = _SAMPLE_NAME.fullmatch(name) and all(c.isdigit() or not is_number(c) for c in cells)
    return j + bool(counted or named or _UNNAMED.fullmatch(name))


class _CellReader:
    """Gathers a table's numbers row by row, at 8 bytes a cell."""

    def __init__(
        self, source: Source, layout: Layout, delimiter: str, sample: list[Row], label_column: int
    ) -> None:
        self.row_labels: list[str] = []
        self._label_column = label_column  # -1 for none
        self.faults: dict[int, BadCell] = {}
        self.wrong: dict[int, BadCell] = {}
        self.words: dict[int, dict[int, str]] = {}
        self._source = source
        self._layout = layout
        self._delimiter = delimiter
        self._first = sample[0]
        self._last = sample[0]
        self._real = array("d")
        self._imaginary = array("d")  # grows only as far as the last complex cell
        self._comments = 0
        self._has_points = False
        self._labelled: set[int] = set()  # the columns with a word in them
        continental = delimiter == ";" and "." not in "".join(self._first.cells[layout.margin :])
        self._usual_mark = "," if continental else "."
        cells = chain.from_iterable(row.cells[layout.margin :] for row in sample)
        self._decimal: str | None = source.options.decimal or decimal_mark(cells)

    def add(self, row: Row) -> None:
        width, margin = self._layout.width, self._layout.margin
        cells = row.cells
        if len(cells) > width and not any(cell.strip() for cell in cells[width:]):
            cells = cells[:width]
        if self._decimal is None:
            text = "".join(cells[margin:])
            self._has_points |= "." in text
            if "." in text or "," in text:
                self._decimal = decimal_mark(cells[margin:])
        numbers = parse_plain_row(cells[margin:], self._mark) if len(cells) == width else None
        if (numbers is None or margin) and is_comment(row, width):
            self._comments += 1
            return
        if len(cells) != width:
            near_top = not self._real and len(cells) < width
            hint = f"; if the numbers start below it, set skip_rows={row.number}" * near_top
            remedy = Remedy("skip_rows", str(row.number)) if near_top else None
            raise self._source.error(_ragged(row, width) + hint, remedy=remedy)
        self._source.spend(width)
        self._last = row
        if self._label_column >= 0:
            self.row_labels.append(cells[self._label_column].strip())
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
        if (
            self._has_points
            and self._decimal is None
            and self._mark == "."
            and self._delimiter != ","
        ):
            self._source.note(
                "'.' was read as the decimal mark; set decimal=, if it sets off thousands"
            )
        values = np.frombuffer(self._real)
        if self._imaginary:
            self._source.spend(len(values))
            values = values.astype(np.complex128)
            values.imag[: len(self._imaginary)] = self._imaginary
        return values.reshape(-1, self._layout.width)

    def text_columns(self, values: Array) -> list[int]:
        """The named columns with words and no number, such as remarks."""
        if self._layout.names is None or len(values) < 2:
            return []
        return [j for j in sorted(self._labelled) if np.isnan(values[:, j]).all()]

    @property
    def _mark(self) -> str:
        return self._decimal or self._usual_mark

    def _add_cell(self, row: Row, j: int) -> None:
        cell = row.cells[j]
        # A comma that parts cells cannot be their decimal mark as well.
        grouped = self._source.options.decimal is not None or (
            self._delimiter == "," and self._decimal == "."
        )
        number = parse_cell(cell, self._mark, grouped=grouped) if cell else None
        if number is None:
            number = {"true": 1.0, "false": 0.0}.get(cell.strip().lower())
        if number is None:
            if not is_gap(cell) and j not in self.wrong:
                self.wrong[j] = BadCell(row.number, *self._cause(row, cell))
            if not is_gap(cell) or cell.strip().lower() == "none":
                i = len(self._real) // self._layout.width
                self.words.setdefault(j, {})[i] = cell.strip()
            if j not in self.faults:
                self.faults[j] = BadCell(row.number, *self._cause(row, cell))
            if j not in self._labelled and is_label(cell):
                self._labelled.add(j)
            number = np.nan
        elif j < self._layout.margin and not self._first.cells[j].strip():
            raise self._source.error(f"row {row.number} has a number in the empty column {j + 1}")
        if number.imag:
            self._imaginary.frombytes(bytes(8 * (len(self._real) - len(self._imaginary))))
            self._imaginary.append(number.imag)
        self._real.append(number.real)

    def _cause(self, row: Row, cell: str) -> tuple[str, Remedy | None]:
        if not (text := cell.strip()):
            return "is empty; it must be a number", None
        if is_missing(text):
            return "marks a missing or infinite value; it must be a finite number", None
        if parse_cell(text, self._mark, grouped=True) is not None:
            return (
                "has a mark that may set off decimals or thousands; "
                "set decimal=, or decimal=. to name the decimal mark"
            ), Remedy("decimal")
        if parse_cell(text, "," if self._mark == "." else ".") is not None:
            return f"does not use the table's decimal mark, which is '{self._mark}'", None
        if not is_label(text):
            return "is not a finite number; write it like -1.5e3, with no unit or other sign", None
        if row is self._first and self._layout.names is None:
            cause = "is text, not a number; set header=true if its row has the names"
            return cause, Remedy("header", "true")
        return "is text, not a number", None
