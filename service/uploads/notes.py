"""Tells users which columns of a table were left out, and which were kept in spite of a doubt."""

from collections.abc import Collection, Sequence

import numpy as np

from service.files.tables.columns import Reason
from service.files.tables.table import Table
from service.files.tables.vocabulary import Kind, meaning_of, names_a_statistic
from service.intake import excerpt
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import listing

_ROWS_TO_CHECK = 50
_LEFT_OUT = {
    "text": "left out for holding only text",
    "date": "left out for holding dates or times",
    "empty": "left out for holding no values",
    "aside": "left out for standing beside the table",
}


def note_columns(
    table: Table, used: Collection[int], settled: Collection[int], unasked: Sequence[int]
) -> None:
    """Users know about the `settled` columns. `unasked` are predictors that they did not list."""
    source = table.source
    for note in table.notes:
        source.intake.note(note)
    unused: dict[Reason, list[int]] = {}
    for j, reason in table.left_out.items():
        is_spacer = reason == "empty" and not (table.names and table.names[j])
        if j in settled or is_spacer or j == table.clock:
            continue
        if reason == "label" or j == table.label_column:
            source.note(
                f"{table.title(j)} labels the rows, so it was left out{_way_back(table, [j])}"
            )
        else:
            unused.setdefault(reason, []).append(j)
    for reason, columns in unused.items():
        titles = listing(map(table.title, columns))
        cause = _LEFT_OUT[reason]
        if reason == "text" and (table.kinds(table.cells[:, columns]) == Kind.NUMBER).any():
            cause = "left out for holding mostly text"
        source.note(f"{cause}: {titles}{_way_back(table, columns)}")
    if hidden := [j for j in table.hidden_columns if j in used]:
        source.note(f"hidden in the sheet, but read: {listing(map(table.title, hidden))}")
    if table.words and len(unasked) > 1 and table.height >= 5:
        _note_doubtful(table, unasked)


def _way_back(table: Table, columns: list[int]) -> str:
    is_index = not table.names or meaning_of(table.names[columns[0]]) == "index"
    if len(columns) > 1 or table.types[columns[0]] != "number" or is_index:
        return ""
    return f"; to fit it, set keep_columns={_key(table, columns[0])}"


def _key(table: Table, j: int) -> str:
    name = table.names[j] if table.names else ""
    return name if name and excerpt(name) == name and "," not in name else str(j + 1)


def _note_doubtful(table: Table, columns: Sequence[int]) -> None:
    top = table.cells[:_ROWS_TO_CHECK]
    kept = {table.find(key) for key in table.source.options.keep_columns}

    def warn(j: int, doubt: str) -> None:
        table.source.note(
            f"{table.title(j)} {doubt}, but was read as a predictor; "
            f"to leave it out, set ignore={_key(table, j)}"
        )

    with np.errstate(all="ignore"):
        for j in {columns[0], columns[-1]} - kept:
            is_quantity = table.names and meaning_of(table.names[j]) == "quantity"
            counts = top[0, j] % 1 == 0 and (np.diff(top[:, j]) == 1).all()
            if counts and not is_quantity and (np.diff(table.cells[:, j]) == 1).all():
                warn(j, "counts the rows")
    for j in sorted({*columns[:3], *columns[-3:]} - kept) if table.names else ():
        if meaning_of(table.name(j)) == "sample" or table.name(j).casefold() == "id":
            warn(j, "is named like a label")
        elif j > columns[1] and names_a_statistic(table.name(j)) and _sums_up(top, columns, j):
            warn(j, "sums up the columns before it")


def _sums_up(top: Array, columns: Sequence[int], j: int) -> bool:
    """Whether column `j` is the sum or the mean of the few, or of all, that come before it."""
    before = top[:, [k for k in columns if k < j]][:, ::-1]
    with np.errstate(all="ignore"):
        sums = np.cumsum(before, axis=1)
        both = np.c_[sums[:, 1:], (sums / np.arange(1, sums.shape[1] + 1))[:, 1:]]
        return bool((np.abs(both - top[:, [j]]) <= 0.02 * np.std(top[:, j])).all(axis=0).any())
