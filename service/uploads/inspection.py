"""Describes files as a problem's route would read them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from service.files.formats import read_variables
from service.files.source import FileOptions, Source, Unusable
from service.files.tables.table import Table
from service.files.tables.vocabulary import Kind
from service.intake import Intake, excerpt, runs
from service.uploads.columns import Columns
from service.uploads.fields import main_fields, source_for
from service.uploads.filling import File
from service.uploads.reports import (
    ColumnReport,
    ColumnRole,
    FileReport,
    Inspection,
    RowRange,
    VariableReport,
)
from service.wire.specs import holds_arrays, record_of
from stls_engine.applications.declaration import Application
from worker.failures import Failure, InvalidInput

_MOST_COLUMNS, _MOST_RANGES, _VALUES_SHOWN = 5000, 1000, 4


def inspect_files(
    files: Sequence[File],
    names: dict[str, str],
    application: Application,
    options: FileOptions,
    intake: Intake,
) -> Inspection:
    """`names` has the problem's fields that were given as text, which may name columns."""
    record, reports = record_of(application.problem), []
    for part, name, data in files:
        is_own = part in record.paths and holds_arrays(record.paths[part].spec)
        path = part if part and is_own else main_fields(application)[0]
        source = source_for(Source(part or "file", name, data, options, intake), application, path)
        variables = read_variables(source)
        notes = _taken_notes(intake)
        tables = [value for value in variables.values() if isinstance(value, Table)]
        # Among several sheets or files, each is asked only for the columns that it has.
        is_alone = len(files) == 1 and len(tables) == 1
        described = (
            _TableReport(value, application, names, is_alone).make(key)
            if isinstance(value, Table)
            else _other(key, value)
            for key, value in variables.items()
        )
        reports.append(FileReport(name=name, variables=tuple(described), warnings=notes))
    return Inspection(files=tuple(reports))


def _taken_notes(intake: Intake) -> tuple[str, ...]:
    notes = tuple(intake.notes)
    intake.notes.clear()
    return notes


def _other(name: str, value: Any) -> VariableReport:
    if isinstance(value, Failure | Unusable):
        cause = value.detail if isinstance(value, Failure) else value.reason
        return VariableReport(name=name, type="unusable", errors=(cause.removeprefix("file: "),))
    if sparse.issparse(value):
        return VariableReport(name=name, type="sparse", shape=value.shape)
    if not isinstance(value, np.ndarray | str):
        return VariableReport(name=name, type="list", shape=(len(value),))
    kind = np.asarray(value).dtype.kind
    if kind in "US":
        return VariableReport(name=name, type="text", shape=np.shape(value))
    return VariableReport(
        name=name, type="complex" if kind == "c" else "real", shape=np.shape(value)
    )


class _TableReport:
    def __init__(
        self, table: Table, application: Application, names: dict[str, str], is_alone: bool
    ) -> None:
        record, reading = record_of(application.problem), application.reading
        self._main, self._target = main_fields(application)[0], reading.target
        self._errors: list[str] = []
        self._columns = columns = Columns(
            {self._main: table},
            *(self._main, table.source, self._target, record.with_gaps, reading.categories),
        )
        labels = {path: name for path, name in names.items() if path in reading.labels}
        named = {p: n for p, n in names.items() if holds_arrays(record.paths[p].spec)}
        try:
            columns.assign(named, labels, is_lenient=not is_alone)
            for path in columns.picked:
                columns.array(path)
        except InvalidInput as failure:
            self._errors += [error.message for error in failure.errors]
        self._table: Table = columns.chosen[self._main]

    def make(self, name: str) -> VariableReport:
        table = self._table
        self._columns.note(table)
        header = [] if table.header_number is None else [table.header_number]
        by_role = {"header": header, **table.skipped}
        skipped = [each for role, rows in by_role.items() for each in _ranges(rows, role)]
        return VariableReport(
            name=name,
            type="table",
            shape=(table.height, table.width),
            rows_used=tuple(_ranges(np.unique(table.row_numbers), "sample")),
            rows_skipped=tuple(sorted(skipped, key=lambda rows: rows.first)),
            columns=tuple(self._column_reports()),
            warnings=_taken_notes(table.source.intake),
            errors=tuple(self._errors),
        )

    def _column_reports(self) -> list[ColumnReport]:
        table = self._table
        names = table.names or [""] * table.width
        listed = [j for j, name in enumerate(names) if name or table.left_out.get(j) != "empty"]
        del listed[_MOST_COLUMNS // 2 : max(len(listed), _MOST_COLUMNS) - _MOST_COLUMNS // 2]
        missing = np.isin(table.kinds(table.cells), (Kind.BLANK, Kind.GAP)).sum(axis=0).tolist()
        roles, counts = self._roles(), Counter(names)
        return [
            ColumnReport(
                number=j + 1,
                name=names[j],
                key=names[j] if names[j] and counts[names[j]] == 1 else str(j + 1),
                type=table.types[j] if table.types else "number",
                role=roles.get(j, "unused"),
                missing=missing[j],
                values=tuple(map(excerpt, table.first_cells(j, _VALUES_SHOWN))),
            )
            for j in listed
        ]

    def _roles(self) -> dict[int, ColumnRole]:
        """Later ones win."""
        table, columns = self._table, self._columns
        labels = [j for j, reason in table.left_out.items() if reason == "label"]
        roles: dict[int, ColumnRole] = dict.fromkeys(labels, "label")
        if table.label_column is not None:
            roles[table.label_column] = "label"
        if self._main != self._target:
            for j in columns.picked.get(self._main, table.data_columns):
                predictor: ColumnRole = "category" if table.is_text(j) else "predictor"
                roles[j] = predictor if self._target else "data"
        roles |= dict.fromkeys(columns.ignored, "ignored")
        roles |= dict.fromkeys(columns.used(table, but=self._main), "other")
        targets = columns.picked.get(self._target, [])
        is_undecided = self._main == self._target and len(targets) > 1
        return roles | dict.fromkeys([] if is_undecided else targets, "target")


def _ranges(numbers: Any, role: str) -> list[RowRange]:
    return [RowRange(first=a, last=b, role=role) for a, b in runs(numbers)[:_MOST_RANGES]]
