"""Reads a grid of cells as a table, always in this order:

1. Find the block of rows that holds the table, and its header (`block.py`).
2. Give each column a type, from all its cells in the block (`columns.py`).
3. Give each row a role (`rows.py`).
4. Give each column a role, from its type, its name and the samples' cells (`columns.py`).
5. In a series, put the missing samples in their places (`series.py`).
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from service.files.source import Source
from service.files.tables.block import find_block
from service.files.tables.columns import column_types, left_out
from service.files.tables.grid import Grid
from service.files.tables.rows import Roles, summary_note
from service.files.tables.series import by_the_clock, with_blank_rows
from service.files.tables.table import Table
from service.intake import invalid, quoted
from stls_engine.spec.arrays import Array
from worker.failures import InvalidInput

_ROWS = re.compile(r"([0-9]{1,9})(?: ?[-:–] ?([0-9]{1,9}))?")


def read_table(source: Source, read_grid: Callable[[Source], Grid]) -> Table:
    """Its notes are held back in it, since a workbook's sheet may never be used."""
    if source.options.skip_rows < 0:
        raise source.error("skip_rows must not be negative")
    notes: list[str] = []
    noting = replace(source, held_notes=notes)
    grid = read_grid(noting).with_missing(source.options.missing)
    ignored = _chosen(grid.numbers, source.options.ignore_rows, "ignore_rows")
    if not ignored.any():
        return _read(source, grid, notes)
    # A total that includes an ignored row is the total of no other rows, so it is found first.
    summaries = np.zeros(0, int)
    with suppress(InvalidInput):
        found = _read(source, grid, []).skipped.get("summary", summaries)
        summaries = np.setdiff1d(found, grid.numbers[ignored])
    if len(summaries):
        noting.note(summary_note(summaries))
    table = _read(source, grid.only(~ignored & ~np.isin(grid.numbers, summaries)), notes)
    table.skipped["ignored"] = grid.numbers[ignored]
    table.skipped["summary"] = np.union1d(summaries, table.skipped.get("summary", summaries))
    return table


def _read(source: Source, grid: Grid, earlier_notes: list[str]) -> Table:
    if not grid.cells.size:
        raise source.error("is empty")
    notes = list(earlier_notes)
    noting = replace(source, held_notes=notes)
    kept = _chosen(grid.numbers, source.options.keep_rows, "keep_rows")

    block = find_block(noting, grid, kept)
    types = column_types(block)
    roles = Roles(noting, block, np.isin(types, "number") & block.profile.core, kept)
    reasons = left_out(block, types, roles.samples)

    rows = roles.samples
    own = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
    table = Table(
        source,
        grid.cells[own],
        names=block.header and block.header.names,
        types=types,
        left_out=reasons,
        words=grid.words,
        word_kinds=grid.word_kinds,
        imaginary=None if grid.imaginary is None else grid.imaginary[own],
        decimal=grid.decimal,
        numbers=grid.numbers[rows],
        header_number=block.header and int(grid.numbers[block.header.row]),
        skipped=roles.skipped,
        hidden_columns=grid.hidden_columns,
        notes=notes,
    )
    if block.may_have_header:
        headed = replace(source, options=replace(source.options, header=True))
        names = [cell.strip() for cell in grid.splits(rows[0])[0]]
        table = replace(
            table, numeric_names=names, reread=partial(_read, headed, grid, earlier_notes)
        )
    if not source.series:
        return table
    is_ignored = partial(_chosen, keys=source.options.ignore_rows, option="ignore_rows")
    return by_the_clock(table, noting) or with_blank_rows(table, noting, is_ignored)


def _chosen(numbers: Array, keys: Sequence[str], option: str) -> Array:
    """Marks the rows that an option lists, such as 7 and 10-12."""
    if not keys:
        return np.zeros(len(numbers), bool)
    changes = np.zeros(len(numbers) + 1, np.int32)
    for key in keys:
        if not (match := _ROWS.fullmatch(key)) or int(match[1]) > int(match[2] or match[1]):
            raise invalid(
                option, f"{quoted(key)} is no row's number, such as 7, or range, as 10-12"
            )
        changes[np.searchsorted(numbers, int(match[1]))] += 1
        changes[np.searchsorted(numbers, int(match[2] or match[1]), "right")] -= 1
    return np.cumsum(changes[:-1]) > 0
