"""Families of atoms: linear maps from coefficients to a perturbation of A.

None stores its atoms densely.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from stls_engine.spec.arrays import Array
from stls_engine.spec.consistency import atom_counts
from stls_engine.spec.structures import STRUCTURES, Structure


class Entries(NamedTuple):
    """The nonzeros of all atoms in some columns, as four arrays that broadcast together."""

    atom: Array
    row: Array
    column: Array  # a position among the columns asked for
    value: Array


class Atoms(Protocol):
    @property
    def count(self) -> int: ...

    def entries(self, columns: Array) -> Entries: ...

    def matrix(self, coefficients: Array) -> Array:
        """Σ coefficients[k]·atom[k]."""

    def rows(self, kept: Array) -> Self: ...

    def columns(self, kept: Array) -> Self: ...


@dataclass(frozen=True, eq=False)
class Diagonals:
    """Entry (i, j) belongs to atom (row_terms[i] + column_terms[j]) mod count."""

    row_terms: Array
    column_terms: Array
    count: int

    @property
    def wraps(self) -> bool:
        return bool(self.column_terms.min(initial=0) < 0)

    def entries(self, columns: Array) -> Entries:
        atom = (self.row_terms[:, None] + self.column_terms[columns]) % self.count
        return Entries(atom, np.arange(len(atom))[:, None], np.arange(len(columns)), np.ones(1))

    def matrix(self, coefficients: Array) -> Array:
        lowest, highest = self.column_terms.min(initial=0), self.column_terms.max(initial=0)
        # Each column is a stretch of the coefficients, and whole stretches copy quickest.
        length = self.row_terms.max(initial=0) + 1
        unrolled = coefficients.take(np.arange(lowest, highest + length), mode="wrap")
        columns = sliding_window_view(unrolled, length)[self.column_terms - lowest]
        is_whole = np.array_equal(self.row_terms, np.arange(length))
        return (columns if is_whole else columns.take(self.row_terms, axis=1)).T

    def rows(self, kept: Array) -> Self:
        return replace(self, row_terms=self.row_terms[kept])

    def columns(self, kept: Array) -> Self:
        return replace(self, column_terms=self.column_terms[kept])


@dataclass(frozen=True, eq=False)
class Columns:
    """Atom numbers[j] moves column j along its direction."""

    directions: Array
    numbers: Array
    count: int

    def entries(self, columns: Array) -> Entries:
        rows = np.arange(len(self.directions))[:, None]
        return Entries(
            self.numbers[columns], rows, np.arange(len(columns)), self.directions[:, columns]
        )

    def matrix(self, coefficients: Array) -> Array:
        return self.directions * coefficients[self.numbers]

    def rows(self, kept: Array) -> Self:
        return replace(self, directions=self.directions[kept])

    def columns(self, kept: Array) -> Self:
        return replace(self, directions=self.directions[:, kept], numbers=self.numbers[kept])


@dataclass(frozen=True, eq=False)
class Listed:
    """Any atoms, as their nonzeros sorted by column."""

    nonzeros: Entries
    shape: tuple[int, int]
    count: int

    def entries(self, columns: Array) -> Entries:
        atom, row, column, value = self.nonzeros
        starts = np.searchsorted(column, columns)
        sizes = np.searchsorted(column, columns, side="right") - starts
        position = np.repeat(np.arange(len(columns)), sizes)
        picked = np.arange(len(position)) + (starts - np.cumsum(sizes) + sizes)[position]
        return Entries(atom[picked], row[picked], position, value[picked])

    def matrix(self, coefficients: Array) -> Array:
        atom, row, column, value = self.nonzeros
        return scatter(self.shape, row, column, value * coefficients[atom])

    def rows(self, kept: Array) -> Self:
        renumbered = np.full(self.shape[0], -1)
        renumbered[kept] = np.arange(len(kept))
        moved = self.nonzeros._replace(row=renumbered[self.nonzeros.row])
        nonzeros = Entries(*(part[moved.row >= 0] for part in moved))
        return replace(self, nonzeros=nonzeros, shape=(len(kept), self.shape[1]))

    def columns(self, kept: Array) -> Self:
        return replace(self, nonzeros=self.entries(kept), shape=(self.shape[0], len(kept)))


def scatter(shape: tuple[int, int], rows: Array, columns: Array, values: Array) -> Array:
    """A dense matrix from triplets that broadcast together; repeats add up."""
    places, values = np.broadcast_arrays(rows * shape[1] + columns, values)
    flat = np.zeros(shape[0] * shape[1], values.dtype)
    np.add.at(flat, places.ravel(), values.ravel())
    return flat.reshape(shape)


def build_atoms(structure: Structure | None, m: int, n: int) -> Atoms:
    """Without a structure, one atom per entry, column after column. Joint ones cover [A y]."""
    count = atom_counts(structure, m, n)[0]
    n += bool(structure and structure.joint)
    i, j = np.arange(m), np.arange(n)
    if structure is None:
        return Diagonals(i, m * j, count)
    if structure.directions is not None:
        return Columns(structure.directions, j, count)
    if structure.kind is not None and (shifts := STRUCTURES[structure.kind].shifts):
        if structure.joint:  # y comes last, though it may continue the pattern before A
            j = np.roll(j, -1) if STRUCTURES[structure.kind].y_side == "left" else j
        return Diagonals(i, shifts(j, n), count)
    parts = [_nonzeros(k, atom) for k, atom in enumerate(structure.A_atoms or ())]
    empty = _nonzeros(0, np.zeros((1, 1)))
    joined = Entries(*map(np.concatenate, zip(empty, *parts, strict=True)))
    order = np.argsort(joined.column, kind="stable")
    return Listed(Entries(*(part[order] for part in joined)), (m, n), count)


def _nonzeros(number: int, atom: Array | sparse.coo_array) -> Entries:
    if isinstance(atom, np.ndarray):
        row, column = np.nonzero(atom)
        value = atom[row, column]
    else:
        row, column, value = atom.row, atom.col, atom.data
    return Entries(np.full(len(row), number), row, column, value)
