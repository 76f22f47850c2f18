"""A table of numbers, whose columns can be chosen by name or number."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from service.files.source import Source
from service.files.tables.layout import without_unit
from service.intake import invalid, listing, quoted
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import FieldError, Remedy
from worker.failures import MOST_ERRORS, Failure, InvalidInput


class BadCell(NamedTuple):
    row: int
    cause: str
    remedy: Remedy | None
    is_gap: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are indexed from 0 here, and numbered from 1 for users."""

    source: Source
    values: Array
    names: list[str] | None = None
    faults: dict[int, BadCell] = field(default_factory=dict)  # a column's first bad cell
    left_out: frozenset[int] = frozenset()  # the columns that are blank, text or an index
    numeric_names: list[str] | None = None  # the first row, if it is data that may be a header
    row_labels: list[str] | None = None
    notes: tuple[str, ...] = ()  # a sheet's, held back until it is used
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # a column's other cells, by row
    wrong: dict[int, BadCell] = field(default_factory=dict)  # its first bad cell that is no gap
    label_column: int | None = None
    texts: tuple[int, ...] = ()

    @property
    def data_columns(self) -> list[int]:
        return [j for j in range(self.values.shape[1]) if j not in self.left_out]

    def find(self, name: str) -> int | None:
        """The column with this name, if need be in another letter case or without its unit."""
        names = self.names or []
        folded = name.casefold()
        found = (
            [j for j, known in enumerate(names) if known == name]
            or [j for j, known in enumerate(names) if known.casefold() == folded]
            or [j for j, known in enumerate(names) if without_unit(known).casefold() == folded]
        )
        if len(found) > 1:
            raise self.source.error(
                f"columns {found[0] + 1} and {found[1] + 1} are both called {quoted(name)}; "
                "choose by number"
            )
        return found[0] if found else None

    def numbered(self, key: str) -> int | None:
        width = self.values.shape[1]
        if re.fullmatch(r"-?[0-9]{1,9}", key) and 1 <= abs(number := int(key)) <= width:
            return number - 1 if number > 0 else width + number
        return None

    def column(self, key: str, given_in: str) -> int:
        """The column that `key` names or numbers."""
        for found in (self.find(key), self.numbered(key)):
            if found is not None:
                return found
        raise invalid(
            given_in, f"{self.source.label} has no column {quoted(key)}; {self.choices()}"
        )

    def choices(self) -> str:
        numbers = f"numbered from 1 to {self.values.shape[1]}, or -1 for the last"
        if self.names is None:
            return f"its columns have no names and are {numbers}"
        names = listing(quoted(self.names[j]) for j in self.data_columns)
        return f"its columns are {names}, {numbers}"

    def name(self, j: int) -> str:
        return (self.names[j] if self.names else "") or f"column {j + 1}"

    def is_text(self, j: int) -> bool:
        return bool(self.words.get(j)) and bool(np.isnan(self.values[:, j]).all())

    def levels(self, j: int) -> list[str | None]:
        """A column's cells as text, or None where there is no value."""
        words = self.words.get(j, {})
        numbers = enumerate(self.values[:, j].real.tolist())
        return [words.get(i) if number != number else f"{number:.15g}" for i, number in numbers]

    def no_value(self, j: int, i: int) -> Failure:
        return self.source.error(f"{self.title(j)} has no value for sample {i + 1}")

    @property
    def categories(self) -> list[int]:
        return [j for j in sorted(self.left_out) if self.is_text(j) and self._is_category(j)]

    def _is_category(self, j: int) -> bool:
        cells = list(self.words[j].values())
        levels = set(cells)
        repeats = 2 <= len(levels) <= min(len(cells) / 2, 50) and 2 * len(cells) > len(self.values)
        dated = re.match(r"\d+[-/:.]\w+[-/:.]\d|\d+:\d\d", cells[0])
        named = re.search(r"(?i)sample|\bid\b|name|remark|comment|note", self.name(j))
        return bool(self.names and repeats and not dated and not named)

    def note_left_out(self, used: Collection[int]) -> None:
        if self.label_column is not None and self.label_column not in used:
            self.source.note(f"{self.title(self.label_column)} labels the rows, so it was left out")
        if texts := [j for j in self.texts if j not in used]:
            self.source.note(f"left out for holding only text: {listing(map(self.title, texts))}")

    def take(self, columns: Sequence[int], missing: bool = False) -> Array:
        """The numbers in these columns; any other cell in them, but for gaps, is an error."""
        faults = self.wrong if missing else self.faults
        if faulty := sorted(faults.keys() & columns, key=lambda j: (faults[j].row, j)):
            errors = [self._cell_error(j, faults[j]) for j in faulty[:MOST_ERRORS]]
            raise InvalidInput.of_fields(errors)
        if not isinstance(self.values, np.ndarray):
            return self.values[:, list(columns)].tocoo()
        whole = list(columns) == list(range(self.values.shape[1]))
        taken = self.values if whole else self.values.take(columns, axis=1)
        return taken.real.copy() if taken.dtype.kind == "c" and not taken.imag.any() else taken

    def title(self, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f"column {column + 1}" + (f" ({quoted(name)})" if name else "")

    def with_header(self) -> "Table":
        """The same table, its first row taken as the names of its columns."""
        self.source.note("its first row was read as the names of its columns")
        return replace(
            self,
            values=self.values[1:],
            names=self.numeric_names,
            numeric_names=None,
            row_labels=self.row_labels and self.row_labels[1:],
            words={j: {i - 1: w for i, w in own.items() if i} for j, own in self.words.items()},
        )

    def _cell_error(self, j: int, fault: BadCell) -> FieldError:
        row, cause, remedy, _ = fault
        if np.isnan(self.values[:, j]).all():
            cause += "; set ignore to leave the column out"
        message = f"{self.source.label}: row {row}, {self.title(j)} {cause}"
        return FieldError(self.source.field, message, remedy=remedy)
