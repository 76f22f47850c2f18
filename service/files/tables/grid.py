"""A sheet's cells, before anything is known about their roles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from service.files.numbers import decimal_mark, parse_cell
from service.files.source import Source
from service.files.tables.vocabulary import Kind, kind_of
from service.files.tables.words import places, word_cell
from stls_engine.spec.arrays import Array

_ONE_DIGIT = str.maketrans("23456789", "1" * 8)


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that are not blank, cut or padded to the usual length."""

    cells: Array  # numbers, and words as `words.py` keeps them
    words: list[str]
    numbers: Array  # of the rows, as a spreadsheet counts them
    lengths: Array  # of the rows as written, without blank cells past the usual length
    overflows: Array  # whether a row has a number past the usual length
    decimal: str = "."
    imaginary: Array | None = None
    spaced: bool = False  # whether it was split at whitespace
    # The first rows as they were written, by number, since 900.0 is another name than 900.
    written: dict[int, list[list[str]]] = field(default_factory=dict)
    has_names: bool = False  # whether the format itself says that the first row names the columns
    hidden_rows: Sequence[int] = ()
    hidden_columns: Sequence[int] = ()

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    @cached_property
    def word_kinds(self) -> Array:
        # S1 and S2 are of one kind, and labels come by the thousand.
        kind = cache(kind_of)
        return np.array([kind(word.translate(_ONE_DIGIT)) for word in self.words], np.uint8)

    @cached_property
    def kinds(self) -> Array:
        """Each cell's `Kind`."""
        kinds = np.zeros(self.cells.shape, np.uint8)
        if len(self.words) > 1 or np.isnan(self.cells).any():
            is_word = np.isnan(self.cells)
            kinds[is_word] = self.word_kinds[places(self.cells[is_word])]
        return kinds

    def text(self, i: int, j: int) -> str:
        return texts(self.cells[i, j : j + 1], self.words)[0]

    def splits(self, i: int) -> list[list[str]]:
        """A row's cells as text. A line with spaces has several readings, the plain one first."""
        return self.written.get(int(self.numbers[i])) or [texts(self.cells[i], self.words)]

    def with_missing(self, marks: Sequence[str]) -> "Grid":
        """With NA in place of these words and numbers."""
        if not marks:
            return self
        folded = {mark.casefold() for mark in marks}
        words = [*("NA" if word.casefold() in folded else word for word in self.words), "NA"]
        numbers = [n for mark in marks if isinstance(n := parse_cell(mark), float)]
        cells = np.where(np.isin(self.cells, numbers), word_cell(len(self.words)), self.cells)
        return replace(self, cells=cells, words=words)

    def only(self, rows: Array) -> "Grid":
        arrays = ("cells", "numbers", "lengths", "overflows", "imaginary")
        kept = {name: array[rows] for name in arrays if (array := getattr(self, name)) is not None}
        return replace(self, **kept)


def texts(cells: Array, words: Sequence[str]) -> list[str]:
    pairs = zip(cells.tolist(), places(cells).tolist(), strict=True)
    return [words[k] if cell != cell else repr(cell).removesuffix(".0") for cell, k in pairs]


def sheet_grid(source: Source, cells: Array, words: list[str], **facts: Any) -> Grid:
    """From a format whose cells have types. Numbers that were stored as text become numbers."""
    decimal = source.options.decimal or decimal_mark(words) or "."
    grouped = source.options.decimal is not None
    numeric = (None if w[:1].isalpha() else parse_cell(w, decimal, grouped=grouped) for w in words)
    parsed = np.array([np.nan if number is None else number for number in numeric], np.complex128)
    numbers = np.arange(len(cells)) + 1
    whole = np.full(len(cells), cells.shape[1])
    grid = Grid(cells, words, numbers, whole, np.zeros(len(cells), bool), decimal, **facts)
    if grid.has_names:
        grid.written[1] = [texts(cells[0], words)]
    if not np.isnan(parsed).all():
        is_word = np.isnan(cells)
        values = np.where(np.isnan(found := parsed[places(cells[is_word])]), cells[is_word], found)
        cells[is_word] = values.real
        if values.imag.any():
            source.spend(cells.size)
            (imaginary := np.zeros_like(cells))[is_word] = values.imag
            grid = replace(grid, imaginary=imaginary)
    kept = (grid.kinds != Kind.BLANK).any(axis=1) & (numbers > source.options.skip_rows)
    return grid if kept.all() else grid.only(kept)
