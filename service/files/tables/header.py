"""Which row names a table's columns."""

from typing import NamedTuple

import numpy as np

from service.files.tables.profile import ALIKE, ODD, Profile
from service.files.tables.vocabulary import (
    COMMENT_MARK,
    Kind,
    is_an_id,
    looks_like_a_unit,
    meaning_of,
)
from stls_engine.spec.arrays import Array

_ROWS_TO_COMPARE = 50
_EVENLY_SPACED_NAMES = 5
_LONGEST_HEADING = 200
_LEAST_WAVELENGTH = 50  # a kernel's first row also falls all the way, but from about 1


class Header(NamedTuple):
    row: int
    names: list[str]


def header_among(profile: Profile, rows: range) -> Header | None:
    """The best of these rows above the numbers. Units may follow it, and titles precede it."""
    grid = profile.grid
    found = [Header(i, n) for i in rows[-_LONGEST_HEADING:] if (n := _names(profile, i, rows.stop))]

    def merit(header: Header) -> tuple[int, ...]:
        names = [name for name in header.names if name]
        is_units = 2 * sum(map(looks_like_a_unit, names)) > len(names)
        # How many rows that could not be a header, or are blank, part it from the lowest one.
        apart = grid.numbers[found[-1].row] - grid.numbers[header.row] - len(found)
        apart += found.index(header) + 1
        lowest_first = header.row if grid.spaced or grid.width == 1 else -header.row
        is_comment = profile.comments[header.row]
        asked = profile.has_asked_name(names)
        return asked, not is_units, -apart, not is_comment, len(set(names)), lowest_first

    return _completed(profile, max(found, key=merit), rows) if found else None


def header_of_numbers(profile: Profile, i: int, above: range) -> Header:
    names = [cell.strip() for cell in profile.grid.splits(i)[0]] + [""] * profile.grid.width
    return _completed(profile, Header(i, names[: profile.grid.width]), above)


def names_columns(profile: Profile, i: int) -> bool:
    """Whether the first row with numbers is a header all the same, such as wavelengths."""
    grid, kinds = profile.grid, profile.grid.kinds[i]
    if i + 1 == len(grid.cells):
        return False
    if profile.has_asked_name(grid.splits(i)[0]) and profile.words[i]:
        return True
    if kinds[0] == Kind.BLANK and (kinds[1:] != Kind.BLANK).all():  # the corner over an index
        index = slice(i + 1, i + _ROWS_TO_COMPARE), 0
        is_labelled = (grid.kinds[index] >= Kind.AMOUNT).any()
        if is_labelled or _counts(grid.cells[index], 0, 1) or _counts(grid.cells[i, 1:], 0):
            return True
    corner = grid.text(i, 0)
    if not profile.core[0] and is_an_id(corner) and profile.likeness(i) == ODD:
        return True  # `Sample` over S1, S2
    has_units_below = not profile.values[i + 1] and profile.words[i + 1] == profile.size
    heads_labels = profile.likeness(i) == ODD and stands_apart(profile, i)
    return is_axis(profile, i) and (
        profile.values[i] < profile.size or has_units_below or heads_labels
    )


def may_name_columns(profile: Profile, i: int) -> bool:
    """Whether a first row of nothing but numbers is like wavelengths, or pandas' 0, 1, 2."""
    cells, below = profile.grid.cells[i, profile.core], _rows_below(profile, i)
    if not len(below) or profile.likeness(i) == ALIKE:
        return False
    if _counts(cells, 0):
        return bool((np.nan_to_num(below[:, profile.core]) % 1).any())
    return is_axis(profile, i)


def is_axis(profile: Profile, i: int) -> bool:
    """Whether a row's numbers rise or fall all the way, in a manner that those below do not."""
    columns = _monotone_columns(profile, i)
    cells, below = profile.grid.cells[i, columns], _rows_below(profile, i)[:, columns]
    if len(columns) < 3 or not len(below) or np.abs(cells).max() > 1e15:
        return False
    if stands_apart(profile, i):
        return True
    if len(columns) < profile.values[i] and profile.likeness(i) != ODD:
        return False
    if _evenly_spaced(cells) and not _evenly_spaced(below[min(1, len(below) - 1)]):
        return True
    if len(columns) < 8 or len(below) < 3 or cells.min() < _LEAST_WAVELENGTH:
        return False
    # By chance, one row in 20,160 has eight numbers in order.
    steps = (below[:, 1:] > below[:, :-1]) == (cells[1] > cells[0])
    return bool(np.median(steps.mean(axis=1)) < 0.8)


def is_evenly_spaced(profile: Profile, i: int) -> bool:
    return _evenly_spaced(profile.grid.cells[i, _monotone_columns(profile, i)])


def stands_apart(profile: Profile, i: int) -> bool:
    """Whether the numbers that a row has in order lie far outside the columns below them."""
    columns = _monotone_columns(profile, i)
    cells, below = profile.grid.cells[i, columns], _rows_below(profile, i)[:, columns]
    if len(columns) < 3 or len(below) < 4:
        return False
    below = below[1:]  # which may be a second axis
    low, high = np.fmin.reduce(below), np.fmax.reduce(below)
    with np.errstate(all="ignore"):
        outside = np.maximum(low - cells, cells - high)
        return bool(np.mean(outside > np.maximum(3 * (high - low), 0.5 * np.abs(high))) >= 0.8)


def _monotone_columns(profile: Profile, i: int) -> Array:
    """Those of a row's numbers, if they are in order. Of many, one at either end need not be."""
    columns = np.flatnonzero((profile.grid.kinds[i] == Kind.NUMBER) & profile.core)
    for part in (columns, *[columns[1:], columns[:-1], columns[1:-1]] * (len(columns) > 6)):
        cells = profile.grid.cells[i, part]
        if (cells[1:] > cells[:-1]).all() or (cells[1:] < cells[:-1]).all():
            return part
    return columns[:0]


def _rows_below(profile: Profile, i: int) -> Array:
    first = np.searchsorted(profile.solid, i, "right")
    return profile.grid.cells[profile.solid[first : first + _ROWS_TO_COMPARE]]


def _names(profile: Profile, i: int, start: int) -> list[str] | None:
    """A row's cells, if they could name the columns."""
    grid, width = profile.grid, profile.grid.width
    if grid.kinds[i].max() < Kind.AMOUNT:
        return None
    for cells in grid.splits(i):
        names = [cell.strip() for cell in cells]
        if (mark := COMMENT_MARK.match(names[0])) and (grid.spaced or mark[0].endswith(" ")):
            stripped = [names[0][mark.end() :], *names[1:]]
            names = stripped if stripped[0] or len(names) > width else names
        if grid.spaced and len(names) == width + 1 and names[0][-1:] in ("", ":"):
            del names[0]  # as in `Data: x y`
        while (
            len(names) > width and not grid.spaced and meaning_of(names[-1]) in ("index", "remark")
        ):
            del names[-1]
        if len(names) == width - 1 and i == start - 1 and _has_row_names(profile, start):
            return ["", *names]
        if not grid.spaced and not profile.core[len(names) :].any():
            names += [""] * (width - len(names))
        if not grid.spaced and len(names) <= grid.lengths[start:].max():
            names = names[:width]
        if len(names) == width and _covers_the_core(profile, names):
            return names
    return None


def _covers_the_core(profile: Profile, names: list[str]) -> bool:
    named = np.array([bool(name) for name in names])[profile.core]
    if profile.size == 1 < profile.grid.width - sum(map(bool, names)):
        return bool(named[0]) and profile.has_asked_name(names)
    return 2 * named.sum() >= len(named) if named[-1] else 3 * named.sum() >= 2 * len(named)


def _has_row_names(profile: Profile, start: int) -> bool:
    """R's write.table gives the column of row names no header cell."""
    grid = profile.grid
    if not profile.core[0]:
        return (
            bool(profile.core[-1]) or grid.spaced or grid.lengths[start - 1] < grid.lengths[start]
        )
    # Otherwise the header could be a title that happens to have so many words.
    index = grid.cells[profile.solid[profile.solid >= start], 0]
    if not (index >= 1).all() or (index % 1).any() or len(np.unique(index)) < len(index):
        return False
    is_asked = profile.has_asked_name(grid.splits(start - 1)[0])
    if not grid.spaced and not _counts(index, 1) and not is_asked:
        return False
    return is_asked or (grid.width > 2 and (len(index) > 2 or not grid.spaced) and _rises(index))


def _completed(profile: Profile, header: Header, rows: range) -> Header:
    """A heading of two rows has some names in one and some in the other."""
    grid, names = profile.grid, header.names
    for i in (header.row - 1, header.row + 1):
        if i in rows and not all(names) and not grid.spaced and not profile.values[i]:
            other = [cell.strip() for cell in grid.splits(i)[0]] + [""] * grid.width
            if sum(map(bool, other)) > 1 and not profile.follows_a_gap(max(i, header.row)):
                other = ["" if looks_like_a_unit(name) else name for name in other]
                names = [own or name for own, name in zip(names, other, strict=False)]
    return Header(header.row, names)


def _rises(cells: Array) -> bool:
    return bool((np.diff(cells) > 0).all())


def _counts(cells: Array, *firsts: int) -> bool:
    return any(np.array_equal(cells, np.arange(len(cells)) + first) for first in firsts)


def _evenly_spaced(cells: Array) -> bool:
    if len(cells) < _EVENLY_SPACED_NAMES or not np.abs(cells).max() < 1e15:
        return False
    steps = np.diff(cells)
    return bool(steps[0] != 0 and (np.abs(steps - steps[0]) <= 0.1 * abs(steps[0])).all())
