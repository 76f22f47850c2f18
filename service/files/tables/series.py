"""Step 5: a series keeps the places of its missing samples, or all that follow would shift."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from service.files.source import Source
from service.files.tables.grid import texts
from service.files.tables.table import Table
from service.files.tables.times import seconds_of, unpacked
from service.files.tables.vocabulary import names_a_clock
from service.files.tables.words import BLANK_CELL
from service.intake import spans
from stls_engine.spec.arrays import Array

_JITTER = 0.3  # of a step; months differ by 0.1
_MOST_UNEVEN = 0.02  # the share of the steps that may be further off
_LONGEST_GAP = 1000  # samples; a longer pause is shortened to this
_MOST_MISSING = 2  # for each sample that is there
_MOST_CLOCKS = 4  # columns that are tried
_OPT_OUT = "set time=none to take the rows as they are"


def by_the_clock(table: Table, source: Source) -> Table | None:
    """The table in the order and spacing of its times, if it has any that tell."""
    for j in _clocks(table, source):
        times = _times(table, j)
        if times is None or not (step := np.median(np.diff(times))):
            if source.options.time:
                raise source.error(f"{table.title(j)} must have a later time in each row")
            if times is None:
                source.note(f"{table.title(j)} could not be read as times, so no gap was seen")
            continue
        if step < 0:
            source.note(f"its rows were reversed, since {table.title(j)} falls; {_OPT_OUT}")
            table, times = _reversed(table), times[::-1]
        return _spaced(replace(table, clock=j), np.diff(times) / abs(step), source)
    return None


def with_blank_rows(table: Table, source: Source, is_ignored: Callable[[Array], Array]) -> Table:
    """Without a clock, a blank row is a missing sample."""
    numbers = table.row_numbers
    others = np.concatenate([numbers, *table.skipped.values()])
    if np.median(np.diff(numbers) if len(numbers) > 1 else 0) != 1:  # every other line is blank
        return table
    source.spend((numbers[-1] - numbers[0] + 1 - len(numbers)) * table.width)
    blank = np.setdiff1d(np.arange(numbers[0], numbers[-1]), others)
    if not len(blank := blank[~is_ignored(blank)]):
        return table
    source.note(
        f"read the blank {spans(blank)} as missing; "
        f"set ignore_rows={spans(blank, bare=True)} if no sample was due there"
    )
    return _inserted(table, np.searchsorted(numbers, blank), blank)


def _clocks(table: Table, source: Source) -> list[int]:
    if (asked := source.options.time) == "none" or table.height < 3:
        return []
    if asked:
        return [table.column(asked, "time")]
    dates = [j for j, own in enumerate(table.types) if own == "date"]
    named = [j for j, name in enumerate(table.names or ()) if names_a_clock(name)]
    # A series may be called T as well, so numbers count only if they keep their direction.
    return [*dates, *(j for j in named if _is_steady(table.cells[:, j]))][:_MOST_CLOCKS]


def _is_steady(cells: Array) -> bool:
    steps = np.diff(cells)
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9)


def _times(table: Table, j: int) -> Array | None:
    cells = table.cells[:, j]
    if table.is_text(j):
        return seconds_of(texts(cells, table.words))
    return None if np.isnan(cells).any() else unpacked(cells)


def _spaced(table: Table, steps: Array, source: Source) -> Table:
    """`steps` are in units of the usual one."""
    title, numbers = table.title(table.clock or 0), table.row_numbers
    counts = np.rint(steps.clip(-1, _LONGEST_GAP + 1)).astype(int)
    if len(back := np.flatnonzero(counts < 1)):
        source.note(
            f"{title} stands still or goes back in {spans(np.sort(numbers[back + 1]))}; if those "
            "start new runs, give experiments, and otherwise sort the rows and drop the repeats"
        )
    is_uneven = (np.abs(steps - counts) > _JITTER) & (counts >= 1) & (counts < 5)
    missing = (counts - 1).clip(0)
    if is_uneven.mean() > _MOST_UNEVEN or missing.sum() > _LONGEST_GAP + _MOST_MISSING * len(steps):
        source.note(
            f"{title} is unevenly spaced, but the rows were taken as evenly spaced, so the lags "
            "are wrong; resample the series, or give experiments for runs with pauses between"
        )
        return table
    if not missing.any():
        return table
    source.spend(int(missing.sum()) * table.width)
    source.note(
        f"{title} skips {missing.sum():,} samples, first before row "
        f"{numbers[missing.nonzero()[0][0] + 1]}; they were put in as missing; {_OPT_OUT}"
    )
    at = np.arange(1, table.height).repeat(missing)
    return _inserted(table, at, numbers[at])


def _reversed(table: Table) -> Table:
    imaginary = None if table.imaginary is None else table.imaginary[::-1]
    numbers = table.row_numbers[::-1]
    return replace(table, cells=table.cells[::-1].copy(), imaginary=imaginary, numbers=numbers)


def _inserted(table: Table, at: Array, numbers: Array) -> Table:
    """With blank rows before the rows `at`."""
    return replace(
        table,
        cells=np.insert(table.cells, at, BLANK_CELL, axis=0),
        imaginary=None if table.imaginary is None else np.insert(table.imaginary, at, 0, axis=0),
        numbers=np.insert(table.row_numbers, at, numbers),
    )
