"""Shares the columns of uploaded tables out among the array fields."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from service.files.source import Source
from service.files.tables.table import Table
from service.intake import invalid, quoted
from service.uploads.categories import with_indicators
from service.uploads.notes import note_columns
from service.uploads.pairing import check_pairing, tables_with_headers
from stls_engine.spec.errors import Remedy
from stls_engine.spec.wording import listing
from worker.failures import Failure


class Columns:
    """`chosen` holds each field's array or table, and `source` is the file of the field `main`.

    `target` is the field that the option of that name fills. Those in `gaps` may lack values.
    """

    def __init__(
        self,
        chosen: dict[str, Any],
        main: str,
        source: Source,
        target: str = "",
        gaps: Collection[str] = (),
        categories: bool = False,
    ) -> None:
        self.chosen = dict(chosen)
        self.picked: dict[str, list[int]] = {}
        self.ignored: set[int] = set()
        self.baselines: list[str] = []
        self._main, self._target = main, target
        self._source, self._options = source, source.options
        self._gaps, self._categories = gaps, categories and main not in source.options.transpose
        self._label_columns: dict[str, tuple[Table, int]] = {}
        self._names: dict[str, list[str]] = {}

    def share_out(self, named: dict[str, str], labels: dict[str, str]) -> dict[str, Any]:
        """Each field's array or labels. Both arguments have names of columns, by field."""
        self.assign(named, labels)
        table = self.chosen.get(self._main)
        is_undecided = self._main == self._target and len(self.picked.get(self._main, ())) > 1
        is_asked = self._options.target or self._options.columns or self._main in named
        if is_undecided and not is_asked and isinstance(table, Table):
            raise self.no_target()
        for path in self._options.transpose:
            if path not in self.chosen:
                raise invalid("transpose", f"{quoted(path)} is not one of {listing(self.chosen)}")
        if self._main != self._target:
            check_pairing(self.chosen, self.picked, self._main, self._target)
        for table in self._tables():
            self.note(table)
        return {path: self.array(path) for path in self.chosen} | {
            path: _labels(*column) for path, column in self._label_columns.items()
        }

    def assign(
        self, named: dict[str, str], labels: dict[str, str], is_lenient: bool = False
    ) -> None:
        """If `is_lenient`, a field whose columns are not in the main table is passed over."""
        options, main = self._options, self._main
        wanted = {
            path: (path, [k.strip() for k in name.split(",")]) for path, name in named.items()
        }
        if options.target:
            wanted[self._target] = "target", list(options.target)
        if options.columns:
            wanted[main] = "columns", list(options.columns)
        if is_lenient:
            has = partial(_has_columns, self.chosen[main])
            wanted = {path: pair for path, pair in wanted.items() if has(pair[1])}
            labels = {path: name for path, name in labels.items() if has([name])}
            self._options = options = replace(
                options,
                ignore=tuple(key for key in options.ignore if has([key])),
                keep_columns=tuple(key for key in options.keep_columns if has([key])),
            )
        self._settle_headers(wanted)
        for path, name in labels.items() if self._tables() else ():
            tables = self._tables()
            table = next((table for table in tables if table.find(name) is not None), tables[0])
            self._label_columns[path] = table, table.column(name, path)
        for path, (field, _) in wanted.items():
            self.chosen[path] = self._table(path, field)
        for path, (field, keys) in wanted.items():
            self._pick(path, field, keys)
        if options.ignore or isinstance(self.chosen.get(main), Table):
            self._give_main_the_rest()

    def array(self, path: str) -> Any:
        value = self.chosen[path]
        if isinstance(value, Table):
            columns, missing = self._columns(path), path in self._gaps
            if self._categories and path == self._main and any(map(value.is_text, columns)):
                value, self._names[path], self.baselines = with_indicators(value, columns, missing)
            else:
                value = value.take(columns, missing)
        return value.T if path in self._options.transpose and hasattr(value, "T") else value

    def names(self, path: str) -> list[str] | None:
        """Those of a field's columns."""
        table = self.chosen.get(path)
        if not isinstance(table, Table):
            return None
        if path in self._options.transpose:
            return table.row_labels
        if not table.names and path not in self._names:
            return None
        return self._names.get(path) or [table.name(j) for j in self._columns(path)]

    def note(self, table: Table) -> None:
        is_main = self.chosen.get(self._main) is table
        is_a_choice = self._main == self._target or bool(self._options.columns)
        unasked = self._columns(self._main) if is_main and not is_a_choice else []
        settled = self.used(table) | (self.ignored if is_main else set())
        owners = {path for path, own in self.chosen.items() if own is table}
        if not is_main and owners <= self.picked.keys():  # its other columns were not asked for
            settled = set(range(table.width))
        note_columns(table, self.used(table), settled, unasked if self._target else [])

    def no_target(self) -> Failure:
        table = self._table(self._target, self._target)
        return invalid(
            self._target,
            f"is missing; send a second file, or set target to the column of {table.source.label} "
            f"that holds it: {table.choices()}"
            + ". For an array's snapshots, ask for directions of arrival (doa) instead"
            * (table.is_complex and self._target != self._main),
            "missing",
            Remedy("target"),
        )

    def _tables(self) -> list[Table]:
        return list(dict.fromkeys(t for t in self.chosen.values() if isinstance(t, Table)))

    def _columns(self, path: str) -> list[int]:
        return self.picked[path] if path in self.picked else self.chosen[path].data_columns

    def used(self, table: Table, but: str = "") -> set[int]:
        paths = (path for path, own in self.chosen.items() if own is table and path != but)
        # A field that shares the main table has no columns until they are picked.
        shares = self.chosen.get(self._main) is table
        paths = (path for path in paths if path in self.picked or not shares or path == self._main)
        labels = (j for own, j in self._label_columns.values() if own is table)
        return {j for path in paths for j in self._columns(path)}.union(labels)

    def _table(self, path: str, field: str) -> Table:
        """The table that `path` takes columns from: its own, or else that of the main field."""
        owner = path if path in self.chosen else self._main
        value: Any = self.chosen.get(owner)
        if is_matrix(value) and not isinstance(value, Table):
            if not isinstance(value, np.ndarray):
                self._source.spend(max(value.shape) + 8 * value.shape[1])  # lists of columns
                value = value.tocsc()
            value = self.chosen[owner] = Table(self._source, value)
        if not isinstance(value, Table):
            raise invalid(field, "names a column or variable, but no file holds one of that name")
        return value

    def _pick(self, path: str, field: str, keys: Sequence[str]) -> None:
        table = self.chosen[path]
        # A range passes over labels, and over what other fields took.
        passed = set(table.left_out) | (self.used(table, path) if path == self._main else set())
        self.picked[path] = _columns_for(table, keys, field, passed)
        if not self.picked[path]:
            raise invalid(field, "holds no column of numbers")
        if any(table.find(key) is None and key != "-1" for key in _rejoined(table, keys)):
            titles = listing(map(table.title, self.picked[path]))
            table.source.note(f"{path} is {titles}, counted from 1")

    def _give_main_the_rest(self) -> None:
        main, options = self._main, self._options
        table = self._table(main, "ignore")
        used = self.used(table, but=main)
        if both := used.intersection(self.picked.get(main, ())):
            raise invalid("columns", f"includes {table.title(min(both))}, used elsewhere too")
        self.ignored = set(_columns_for(table, options.ignore, "ignore"))
        usable = {*table.data_columns, *_columns_for(table, options.keep_columns, "keep_columns")}
        usable.update(table.categories if self._categories else ())
        wanted = self.picked.get(main) or sorted(usable)
        self.picked[main] = [j for j in wanted if j not in used and j not in self.ignored]
        if not self.picked[main]:
            others = listing(table.title(j) for j in table.left_out if j not in used)
            cause = f"; no data were found in {others}" if others else ""
            raise table.source.error(f"has no column left for {main}{cause}")

    def _settle_headers(self, wanted: dict[str, tuple[str, list[str]]]) -> None:
        main = self.chosen.get(self._main)
        y = self.chosen.get(self._target, main) if self._target != self._main else main
        keys = {p: k for p, (_, k) in wanted.items()}
        asked = [(self.chosen.get(path, main), own) for path, own in keys.items()]
        for table in tables_with_headers(main, y, asked, bool(self._options.transpose)):
            headed = table.with_header()
            self.chosen = {p: headed if v is table else v for p, v in self.chosen.items()}


def is_matrix(value: Any) -> bool:
    if isinstance(value, Table):
        return True
    return getattr(value, "ndim", None) == 2 and value.dtype.kind in "biufc"


def _has_columns(table: Table, keys: Sequence[str]) -> bool:
    names = (
        table.find(k) is not None or table.span(k) or k == "-1" for k in _rejoined(table, keys)
    )
    return all(names) or (not table.names and all(table.numbered(k) is not None for k in keys))


def _rejoined(table: Table, keys: Sequence[str]) -> Sequence[str]:
    """A name such as "yield, %" has been split like a list."""
    joined = [mark.join(keys) for mark in (",", ", ") if keys[1:]]
    return [name for name in joined if table.find(name) is not None][:1] or keys


def _columns_for(
    table: Table, keys: Sequence[str], field: str, passed: Collection[int] = ()
) -> list[int]:
    columns = []
    for key in _rejoined(table, keys):
        span = table.span(key)
        table.source.spend(table.width if span else 0)
        columns += [j for j in span if j not in passed] if span else [table.column(key, field)]
    return columns


def _labels(table: Table, j: int) -> list[Any]:
    """A label in merged cells, or written only once, holds until the next."""
    cells: list[Any] = table.levels(j)
    if cells[0] is None:
        raise table.no_value(j, 0)
    if None in cells:
        table.source.note(f"each empty cell of {table.title(j)} was given the label above it")
    return list(accumulate(cells, lambda above, own: above if own is None else own))
