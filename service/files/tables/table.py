"""A table of samples, whose columns can be chosen by name or number."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from service.files.numbers import parse_cell
from service.files.source import Source
from service.files.tables.columns import Reason, Type, is_category
from service.files.tables.faults import cause_of, may_mark_a_gap
from service.files.tables.grid import texts
from service.files.tables.vocabulary import TRUTHS, Kind, is_an_id, without_unit
from service.files.tables.words import places
from service.intake import invalid, quoted
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import FieldError, Remedy
from stls_engine.spec.wording import listing
from worker.failures import MOST_ERRORS, Failure, InvalidInput

_NUMBER = re.compile(r"-?[0-9]{1,9}")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are indexed from 0 here, and numbered from 1 for users.

    With only its first two fields it wraps a plain or sparse matrix.
    """

    source: Source
    cells: Any  # the samples' rows, with words as `words.py` keeps them
    names: list[str] | None = None
    types: Sequence[Type] = ()
    left_out: dict[int, Reason] = field(default_factory=dict)
    words: Sequence[str] = ()
    word_kinds: Any = None
    imaginary: Array | None = None
    decimal: str = "."
    numbers: Array | None = None  # of its rows in the file
    header_number: int | None = None
    skipped: dict[str, Array] = field(default_factory=dict)  # the other rows' numbers, by role
    hidden_columns: Sequence[int] = ()
    clock: int | None = None  # the column that spaces the rows of a series
    notes: Sequence[str] = ()  # held back until it is used
    numeric_names: list[str] | None = None  # the first row, if it is data that may be a header
    reread: Callable[[], "Table"] | None = None  # with that row as the header

    @property
    def height(self) -> int:
        return self.cells.shape[0]

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    @property
    def row_numbers(self) -> Array:
        return np.arange(1, self.height + 1) if self.numbers is None else self.numbers

    @property
    def is_complex(self) -> bool:
        return self.imaginary is not None or self.cells.dtype.kind == "c"

    @property
    def data_columns(self) -> list[int]:
        return [j for j in range(self.width) if j not in self.left_out]

    @cached_property
    def categories(self) -> list[int]:
        text = [j for j, reason in self.left_out.items() if reason == "text" and self.names]
        return [j for j in text if self.names and is_category(self.names[j], self.levels(j))]

    @cached_property
    def label_column(self) -> int | None:
        """The first that is named as an id, or else the first of words before the numbers."""
        first = next(iter(self.data_columns), 0)
        wordy = [j for j, reason in self.left_out.items() if reason in ("label", "text", "date")]
        named = [j for j in wordy if self.names and is_an_id(self.names[j])]
        leading = sorted((j for j in wordy if j < first), key=lambda j: self.left_out[j] == "date")
        return next(iter(named + leading), None)

    @property
    def row_labels(self) -> list[str] | None:
        j = self.label_column
        return None if j is None else texts(self.cells[:, j], self.words)

    def with_header(self) -> "Table":
        """The same table, its first row taken as the names of its columns."""
        self.source.note("its first row was read as the names of its columns")
        return self.reread() if self.reread else self

    def name(self, j: int) -> str:
        return (self.names[j] if self.names else "") or f"column {j + 1}"

    def title(self, j: int) -> str:
        name = self.names[j] if self.names else ""
        return f"column {j + 1}" + (f" ({quoted(name)})" if name else "")

    def is_text(self, j: int) -> bool:
        return bool(self.types) and self.types[j] in ("text", "date")

    def find(self, name: str) -> int | None:
        """The column with this name, if need be in another letter case or without its unit."""
        exact, folded, bare = self._by_name
        found = exact.get(name) or folded.get(name.casefold()) or bare.get(name.casefold())
        if found and len(found) > 1:
            raise self.source.error(
                f"columns {found[0] + 1} and {found[1] + 1} are both called {quoted(name)}; "
                "choose by number"
            )
        return found[0] if found else None

    @cached_property
    def _by_name(self) -> list[dict[str, list[int]]]:
        found: list[dict[str, list[int]]] = [{}, {}, {}]
        for j, name in enumerate(self.names or ()):
            keys = name, name.casefold(), without_unit(name).casefold()
            for columns, key in zip(found, keys, strict=True):
                # A small table beside this one may repeat its names.
                if self.left_out.get(j) != "aside" or key not in columns:
                    columns.setdefault(key, []).append(j)
        return found

    def numbered(self, key: str) -> int | None:
        """From the end, columns that are blank or beside the table do not count."""
        if not _NUMBER.fullmatch(key) or not 1 <= abs(number := int(key)) <= self.width:
            return None
        end = self.width
        while self.left_out.get(end - 1) in ("empty", "aside"):
            end -= 1
        return number - 1 if number > 0 else end + number if end + number >= 0 else None

    def column(self, key: str, given_in: str) -> int:
        """The column that `key` names or numbers."""
        for found in (self.find(key), self.numbered(key)):
            if found is not None:
                return found
        raise invalid(
            given_in, f"{self.source.label} has no column {quoted(key)}; {self.choices()}"
        )

    def span(self, key: str) -> list[int] | None:
        """The columns of a range, such as 2-100, c1-c9, or the wavelengths 900-1700."""
        if self.find(key) is not None:
            return None
        for mark in re.finditer(r"(?<=.)[-:–]", key[:200]):
            ends = key[: mark.start()].strip(), key[mark.end() :].strip()
            for first, last in (map(self.find, ends), map(self.numbered, ends)):
                if first is not None and last is not None:
                    return list(range(min(first, last), max(first, last) + 1))
            low, high = map(parse_cell, ends)
            if isinstance(low, float) and isinstance(high, float):
                axis = enumerate(parse_cell(name, self.decimal) for name in self.names or ())
                low, high = sorted((low, high))
                return [j for j, at in axis if isinstance(at, float) and low <= at <= high] or None
        return None

    def choices(self) -> str:
        numbers = f"numbered from 1 to {self.width}, or -1 for the last"
        if self.names is None:
            return f"its columns have no names and are {numbers}"
        names = listing(quoted(self.names[j]) for j in self.data_columns)
        return f"its columns are {names}, {numbers}"

    def kinds(self, cells: Array) -> Array:
        """Of some of its cells."""
        kinds, is_word = np.zeros(cells.shape, np.uint8), np.isnan(cells)
        kinds[is_word] = self.word_kinds[places(cells[is_word])] if self.words else Kind.GAP
        return kinds

    def levels(self, j: int) -> list[str | None]:
        """A column's cells as text, or None where there is no value."""
        cells = self.cells[:, [j]]
        cells = np.real(cells if isinstance(cells, np.ndarray) else cells.toarray()).ravel()
        cells = cells.astype(float) if self.words else np.where(np.isnan(cells), np.nan, cells)
        pairs = zip(texts(cells, self.words or [""]), self.kinds(cells).tolist(), strict=True)
        gaps = (Kind.BLANK, Kind.GAP)
        return [None if k in gaps and text.lower() != "none" else text for text, k in pairs]

    def first_cells(self, j: int, count: int) -> list[str]:
        cells = self.cells[:count, j] + (
            0 if self.imaginary is None else 1j * self.imaginary[:count, j]
        )
        numbers = (f"{number:.6g}" for number in cells.tolist())
        words = texts(self.cells[:count, j], self.words) if self.words else []
        return [words[i] if words and "nan" in text else text for i, text in enumerate(numbers)]

    def no_value(self, j: int, i: int) -> Failure:
        return self.source.error(f"row {self.row_numbers[i]}, {self.title(j)} is empty")

    def take(self, columns: Sequence[int], missing: bool = False) -> Any:
        """The numbers in these columns. Any other cell is an error, but for a gap if `missing`."""
        if not isinstance(self.cells, np.ndarray):
            return self.cells[:, list(columns)].tocoo()
        is_whole = list(columns) == list(range(self.width))
        taken = self.cells if is_whole else self.cells.take(columns, axis=1)
        if self.words and (is_word := np.isnan(taken)).any():
            found = places(taken[is_word])
            allowed = [Kind.TRUTH, *[Kind.BLANK, Kind.GAP] * missing]
            if (is_bad := ~np.isin(self.word_kinds, allowed)[found]).any():
                is_word[is_word] = is_bad
                raise self._bad_cells(is_word, columns, missing)
            taken = taken.copy() if is_whole else taken
            taken[is_word] = self._word_values[found]
        if self.imaginary is not None and (imaginary := self.imaginary.take(columns, axis=1)).any():
            return taken + 1j * imaginary
        return taken.real.copy() if taken.dtype.kind == "c" and not taken.imag.any() else taken

    @cached_property
    def _word_values(self) -> Array:
        return np.array([TRUTHS.get(word.casefold(), np.nan) for word in self.words])

    def _bad_cells(self, is_bad: Array, columns: Sequence[int], missing: bool) -> Failure:
        """Names each column's first."""
        faulty = np.flatnonzero(is_bad.any(axis=0))
        firsts = sorted(zip(is_bad.argmax(axis=0)[faulty].tolist(), faulty.tolist(), strict=True))
        errors: list[FieldError] = []
        for i, k in firsts[:MOST_ERRORS]:
            j, number = columns[k], self.row_numbers[i]
            word = self.words[places(self.cells[i, j])]
            cause, remedy = cause_of(word, self.decimal)
            if is_bad[:, k].all():
                cause += "; set ignore to leave the column out"
            elif i == 0 and self.names is None and cause.startswith("is text"):
                cause += "; set header=true if its row has the names"
                remedy = Remedy("header", "true")
            elif remedy is None and missing and may_mark_a_gap(word):
                cause += f"; if it marks a missing value, set missing={word}"
                remedy = Remedy("missing", ",".join([*self.source.options.missing, word]))
            elif remedy is None and not errors and not self.source.series:
                cause += f"; to leave the row out, set ignore_rows={number}"
            message = f"{self.source.label}: row {number}, {self.title(j)} {cause}"
            errors.append(FieldError(self.source.field, message, remedy=remedy))
        return InvalidInput.of_fields(errors)
