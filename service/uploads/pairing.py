"""A and y in two files: their rows must be the same samples."""

from collections.abc import Sequence
from typing import Any

from service.files.tables.table import Table
from service.intake import invalid, quoted, spans
from stls_engine.spec.errors import Remedy


def tables_with_headers(
    main: Any, y: Any, asked: Sequence[tuple[Any, list[str]]], is_transposed: bool
) -> list[Table]:
    """Of the tables whose first row, such as 0, 1, 2, may be names: those where it is.

    A name that is `asked` for tells, and so do the lengths if `y` is not in the `main` table.
    """
    doubtful = [t for t in dict.fromkeys(_tables(main, y)) if t.numeric_names]
    named = [
        table
        for table, keys in asked
        if isinstance(table, Table)
        and all(key in (table.numeric_names or ()) and table.numbered(key) is None for key in keys)
    ]
    if named or not doubtful or is_transposed:
        return list(dict.fromkeys(named))
    if y is main:
        raise doubtful[0].source.error(
            "its first row may be data or the names of its columns; "
            "set header=false or header=true",
            code="ambiguous",
            remedy=Remedy("header", "false"),
        )
    extra = _height(main) - _height(y)
    are_both = extra == 0 and len(doubtful) == 2
    return [table for table in doubtful if are_both or extra == (1 if table is main else -1)]


def check_pairing(chosen: dict[str, Any], picked: dict[str, list[int]], main: str, y: str) -> None:
    """Rows are paired by position, which is wrong if their labels show another order."""
    if y not in chosen or chosen.get(main) is chosen[y]:
        return
    ours, theirs = (_labels(chosen.get(path), path, picked.get(path)) for path in (y, main))
    if ours != theirs and sorted(ours) == sorted(theirs):
        own, other = next(pair for pair in zip(ours, theirs, strict=True) if pair[0] != pair[1])
        raise invalid(
            y,
            f"has {quoted(own)} where {main} has {quoted(other)}; sort the samples of both alike",
        )
    extra = abs(_height(chosen.get(main)) - _height(chosen[y]))
    for table in _tables(chosen.get(main), chosen[y]):
        if extra and len(rows := table.skipped.get("summary", ())) == extra:
            listed = spans(rows, bare=True)
            raise table.source.error(
                f"seems to sum up its samples in {spans(rows)}, but without that {main} and {y} "
                f"differ in length; set keep_rows={listed} to fit all, or ignore_rows={listed} "
                "to leave it out of both",
                code="ambiguous",
            )


def _tables(*values: Any) -> list[Table]:
    return [value for value in values if isinstance(value, Table)]


def _labels(table: Any, path: str, columns: list[int] | None) -> list[str]:
    if not isinstance(table, Table):
        return []
    if path not in table.source.options.transpose:
        return table.row_labels or []
    return [table.names[j] for j in columns or table.data_columns] if table.names else []


def _height(value: Any) -> int:
    if isinstance(value, Table):
        return value.height
    return value.shape[0] if getattr(value, "ndim", 0) else 0
