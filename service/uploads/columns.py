"""Shares the columns of uploaded tables out among the array fields."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from service.files.source import Source
from service.files.tables.table import Table
from service.intake import invalid, listing, quoted
from service.uploads.categories import with_indicators
from stls_engine.spec.errors import Remedy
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
        self.baselines: list[str] = []
        self._gaps, self._categories = gaps, categories
        self._labels: dict[str, tuple[Table, int]] = {}
        self._names: dict[str, list[str]] = {}
        self._chosen = dict(chosen)
        self._main, self._target = main, target
        self._source = source
        self._options = source.options
        self._picked: dict[str, list[int]] = {}

    def share_out(self, named: dict[str, str]) -> dict[str, Any]:
        """Each field's array. `named` has the fields that were given as names of columns."""
        options = self._options
        for path, name in named.items():
            self._pick(path, path, [key.strip() for key in name.split(",")])
        if options.target:
            self._pick(self._target, "target", options.target)
        if options.columns:
            self._pick(self._main, "columns", options.columns)
        main = self._chosen.get(self._main)
        undecided = self._main == self._target not in self._picked and not options.ignore
        if undecided and isinstance(main, Table) and len(main.data_columns) > 1:
            raise self.no_target()
        if options.ignore or isinstance(self._chosen.get(self._main), Table):
            self._give_main_the_rest()
        self._settle_headers()
        for path in options.transpose:
            if path not in self._chosen:
                raise invalid("transpose", f"{quoted(path)} is not one of {listing(self._chosen)}")
        self._check_row_order()
        for table in {t: None for t in self._chosen.values() if isinstance(t, Table)}:
            table.note_left_out(self._used(table))
        return {path: self._array(path) for path in self._chosen}

    def reserve_labels(self, path: str, name: str) -> bool:
        """Keeps the column called `name` for `path`. Whether the files hold a table at all."""
        tables = [t for t in self._chosen.values() if isinstance(t, Table)]
        if tables:
            table = next((t for t in tables if t.find(name) is not None), tables[0])
            self._labels[path] = table, table.column(name, path)
        return bool(tables)

    def labels(self) -> dict[str, list[str | None]]:
        labels = {}
        for path, (table, j) in self._labels.items():
            labels[path] = cells = table.levels(j)
            if None in cells:
                raise table.no_value(j, cells.index(None))
        return labels

    def names(self, path: str) -> list[str] | None:
        """Those of a field's columns."""
        table = self._chosen.get(path)
        if not isinstance(table, Table):
            return None
        if path in self._options.transpose:
            return table.row_labels
        if not table.names:
            return None
        columns = self._picked.get(path, table.data_columns)
        return self._names.get(path) or [table.name(j) for j in columns]

    def _used(self, table: Table, but: str = "") -> set[int]:
        picked = (c for p, c in self._picked.items() if p != but and self._chosen[p] is table)
        labels = (j for owner, j in self._labels.values() if owner is table)
        return {j for columns in picked for j in columns}.union(labels)

    def no_target(self) -> Failure:
        table = self._table(self._target, self._target)
        return invalid(
            self._target,
            f"is missing; send a second file, or set target to the column of {table.source.label} "
            f"that holds it: {table.choices()}"
            + ". For an array's snapshots, ask for directions of arrival (doa) instead"
            * (np.iscomplexobj(table.values) and self._target != self._main),
            "missing",
            Remedy("target"),
        )

    def _array(self, path: str) -> Any:
        value = self._chosen[path]
        if isinstance(value, Table):
            columns, missing = self._picked.get(path, value.data_columns), path in self._gaps
            if self._categories and path == self._main and any(map(value.is_text, columns)):
                value, self._names[path], self.baselines = with_indicators(value, columns, missing)
            else:
                value = value.take(columns, missing)
        return value.T if path in self._options.transpose and hasattr(value, "T") else value

    def _table(self, path: str, field: str) -> Table:
        """The table that `path` takes columns from: its own, or else that of the main field."""
        owner = path if path in self._chosen else self._main
        value = self._chosen.get(owner)
        if is_matrix(value) and not isinstance(value, Table):
            if not isinstance(value, np.ndarray):
                self._source.spend(max(value.shape) + 8 * value.shape[1])  # lists of columns
                value = value.tocsc()
            value = self._chosen[owner] = Table(self._source, value)
        if not isinstance(value, Table):
            raise invalid(field, "names a column or variable, but no file holds one of that name")
        return value

    def _pick(self, path: str, field: str, keys: Sequence[str]) -> None:
        table = self._chosen[path] = self._table(path, field)
        # A name such as "yield, %" has been split like a list.
        whole = [name for mark in (",", ", ") if table.find(name := mark.join(keys)) is not None]
        keys = whole[:1] or keys
        first_row = table.numeric_names or ()
        if all(key in first_row and table.numbered(key) is None for key in keys):
            table = self._use_header(table)
        self._picked[path] = [table.column(key, field) for key in keys]
        if any(table.find(key) is None and key != "-1" for key in keys):
            titles = listing(map(table.title, self._picked[path]))
            table.source.note(f"{path} is {titles}, counted from 1")

    def _give_main_the_rest(self) -> None:
        main, options = self._main, self._options
        table = self._table(main, "ignore")
        used = self._used(table, but=main)
        if both := used.intersection(self._picked.get(main, ())):
            raise invalid("columns", f"includes {table.title(min(both))}, used elsewhere too")
        used.update(table.column(key, "ignore") for key in options.ignore)
        expands = self._categories and main not in options.transpose
        usable = sorted(table.data_columns + (table.categories if expands else []))
        self._picked[main] = [j for j in self._picked.get(main, usable) if j not in used]
        if not self._picked[main]:
            raise table.source.error(f"has no column left for {main}")

    def _check_row_order(self) -> None:
        """Rows are paired by position, which is wrong if their labels show another order."""
        main, y = self._row_labels(self._main), self._row_labels(self._target)
        if main != y and sorted(main) == sorted(y):
            ours, theirs = next(pair for pair in zip(y, main, strict=True) if pair[0] != pair[1])
            raise invalid(
                self._target,
                f"has {quoted(ours)} where {self._main} has {quoted(theirs)}; "
                "sort the samples of both alike",
            )

    def _row_labels(self, path: str) -> list[str]:
        table = self._chosen.get(path)
        if not isinstance(table, Table):
            return []
        if path not in self._options.transpose:
            return table.row_labels or []
        columns = self._picked.get(path, table.data_columns)
        return [table.names[j] for j in columns] if table.names else []

    def _use_header(self, table: Table) -> Table:
        headed = table.with_header()
        self._chosen = {p: headed if v is table else v for p, v in self._chosen.items()}
        self._labels = {p: (headed if t is table else t, j) for p, (t, j) in self._labels.items()}
        return headed

    def _settle_headers(self) -> None:
        """A first row such as 0, 1, 2 may be names. A and y in two files tell by their lengths."""
        main, y = self._chosen.get(self._main), self._chosen.get(self._target)
        doubtful = [t for t in (main, y) if isinstance(t, Table) and t.numeric_names]
        if not doubtful or self._options.transpose:
            return
        if y is None or y is main:
            raise doubtful[0].source.error(
                "its first row may be data or the names of its columns; "
                "set header=false or header=true",
                code="ambiguous",
                remedy=Remedy("header", "false"),
            )
        extra = _height(main) - _height(y)
        for table in doubtful:
            if extra == (1 if table is main else -1) or (extra == 0 and len(doubtful) == 2):
                self._use_header(table)


def is_matrix(value: Any) -> bool:
    if isinstance(value, Table):
        return True
    return getattr(value, "ndim", None) == 2 and value.dtype.kind in "biufc"


def _height(value: Any) -> int:
    if isinstance(value, Table):
        return value.values.shape[0]
    return value.shape[0] if getattr(value, "ndim", 0) else 0
