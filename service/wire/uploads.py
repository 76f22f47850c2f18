"""Decides which file, variable and columns fill each array field."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from service.files.formats import read_variables
from service.files.source import FileOptions, Source
from service.files.table import Table
from service.intake import Buffer, Intake, excerpt, invalid, listing, quoted
from service.wire.arrays import densified, unboxed
from service.wire.records import unknown_field
from service.wire.specs import ListOf, Record, holds_arrays
from service.wire.variables import Upload
from stls_engine.arrays import ArrayKind

File = tuple[str | None, str, Buffer]


def fill_from_files(
    flat: dict[str, Any],
    files: Sequence[File],
    record: Record,
    options: FileOptions,
    intake: Intake,
) -> set[str]:
    """Puts the files' arrays into `flat`, by dotted path, and returns those paths."""
    filler = _Filler(flat, record, options, intake)
    filler.open(files)
    filler.choose_variables()
    filler.choose_columns()
    return filler.fill()


def takes_a_file(record: Record, path: str) -> bool:
    field = record.paths.get(path)
    return field is not None and isinstance(field.spec, ArrayKind | ListOf)


class _Filler:
    def __init__(
        self, flat: dict[str, Any], record: Record, options: FileOptions, intake: Intake
    ) -> None:
        self._flat = flat
        self._record = record
        self._options = options
        self._intake = intake
        self._arrays = [path for path, field in record.paths.items() if holds_arrays(field.spec)]
        self._required = [path for path in record.required if path in self._arrays]
        self._main = self._required[0]
        self._own: dict[str, Upload] = {}  # files sent for one field
        self._shared: list[Upload] = []
        self._chosen: dict[str, Any] = {}
        self._columns: dict[str, list[int]] = {}
        # Text in an array field names a variable or a column.
        self._names = {
            path: (flat.pop(path), name)[1]
            for path in self._arrays
            if isinstance(name := unboxed(flat.get(path)), str)
        }
        if options.target and "y" not in self._required:
            raise invalid("target", "names y, which this route has not; choose with columns")
        if options.target and ("y" in flat or "y" in self._names):
            raise invalid("target", "takes y from a table, but y is given too")

    def open(self, files: Sequence[File]) -> None:
        shared = []
        for part, name, data in sorted(files, key=lambda file: file[0] is None):
            path = part or (self._field_named_like(name) if len(files) > 1 else None)
            if path is None:
                shared.append((name, data))
            elif not takes_a_file(self._record, path):
                raise invalid(
                    excerpt(path), unknown_field(path, [*self._arrays, "file", "problem"])
                )
            elif path in self._own or self._flat.get(path) is not None:
                raise invalid(path, "is given twice")
            else:
                self._own[path] = self._read(path, path, name, data)
        expected = self._missing() + [self._main] * len(shared)
        self._shared = [self._read("file", expected[k], *file) for k, file in enumerate(shared)]

    def choose_variables(self) -> None:
        for path, upload in self._own.items():
            self._choose(path, upload, self._variable_for(path, upload))
        for path, name in list(self._names.items()):
            if path not in self._chosen and self._choose_by_name(path, name, self._uploads()):
                del self._names[path]
        for path in self._missing():
            if path not in self._names and not (path == "y" and self._options.target):
                self._choose_by_name(path, path, self._shared)
        for path in self._record.fields:
            given = path in self._flat or path in self._chosen or path in self._names
            if takes_a_file(self._record, path) and not given:
                self._choose_optional(path)
        self._choose_in_order()
        for upload in self._uploads():
            upload.note_unused()

    def choose_columns(self) -> None:
        options, main = self._options, self._main
        for path, name in self._names.items():
            self._pick(path, path, [name])
        if options.target:
            self._pick("y", "target", options.target)
        if options.columns:
            self._pick(main, "columns", options.columns)
        if missing := self._missing():
            raise self._not_found(missing[0])
        if options.ignore or isinstance(self._chosen.get(main), Table):
            table = self._table(main, "ignore")
            taken = {table.column(key, "ignore") for key in options.ignore}
            for path, columns in self._columns.items():
                taken.update(columns if path != main and self._chosen[path] is table else ())
            columns = self._columns.get(main, table.data_columns)
            if options.columns and (both := taken.intersection(columns)) and not options.ignore:
                raise invalid("columns", f"includes {table.title(min(both))}, used elsewhere too")
            self._columns[main] = [j for j in columns if j not in taken]
            if not self._columns[main]:
                raise table.source.error(f"has no column left for {main}")

    def fill(self) -> set[str]:
        self._settle_headers()
        for path in self._options.transpose:
            if path not in self._chosen:
                raise invalid("transpose", f"{quoted(path)} is not one of {listing(self._chosen)}")
        for path, value in self._chosen.items():
            transposed = path in self._options.transpose
            if isinstance(value, Table):
                columns = self._columns.get(path, value.data_columns)
                if path == self._main and value.names and not transposed:
                    self._name_columns([value.names[j] or f"column {j + 1}" for j in columns])
                value = value.take(columns)
            self._flat[path] = value.T if transposed and hasattr(value, "T") else value
        return set(self._chosen)

    def _uploads(self) -> list[Upload]:
        return [*self._shared, *self._own.values()]

    def _missing(self) -> list[str]:
        given = {*self._own, *self._chosen}
        return [p for p in self._required if p not in given and self._flat.get(p) is None]

    def _field_named_like(self, file_name: str) -> str | None:
        stem = re.split(r"[/\\]", file_name)[-1].removesuffix(".gz").rsplit(".", 1)[0]
        fits = [p for p in self._arrays if stem in (p, p.rpartition(".")[2])]
        fits += [p for p in self._required if p.casefold() == stem.casefold()]
        return next((p for p in fits if p not in self._own and p not in self._flat), None)

    def _read(self, field: str, path: str, name: str, data: Buffer) -> Upload:
        spec = self._record.paths[path].spec
        vector = not isinstance(spec, ArrayKind) or 1 in spec.ranks
        source = Source(field, name, data, self._options, self._intake, vector)
        upload = Upload(source, read_variables(source))
        if (sheet := self._options.sheet) is not None and "" not in upload.variables:
            if (found := upload.find(sheet)) is None:
                raise invalid("sheet", f"{source.label} has no such sheet, but {upload.contents()}")
            return replace(upload, variables={"": upload.variables[found]})
        return upload

    def _choose(self, path: str, upload: Upload, name: str) -> None:
        self._chosen[path] = upload.take(name)

    def _choose_by_name(self, path: str, name: str, uploads: list[Upload]) -> bool:
        for upload in uploads:
            if (found := upload.find(name)) is not None:
                self._choose(path, upload, found)
                return True
        return False

    def _choose_optional(self, path: str) -> None:
        """Only in its exact spelling: a workspace's `w` is hardly ever W."""
        for upload in self._shared:
            if (found := upload.find(path, any_case=False)) and found not in upload.used:
                self._choose(path, upload, found)
                upload.source.note(f"{path} was taken from it; set {path}=null to leave it out")

    def _variable_for(self, path: str, upload: Upload) -> str:
        if path in self._names and (found := upload.find(self._names[path])) is not None:
            del self._names[path]
            return found
        if (found := upload.find(path.rpartition(".")[2]) or upload.only()) is None:
            raise self._cannot_choose(path, upload)
        return found

    def _choose_in_order(self) -> None:
        """Files that hold one thing each fill the required fields that are left."""
        spare = [upload for upload in self._shared if not upload.used]
        for path, upload in zip(self._missing(), spare, strict=False):
            if (name := upload.only()) is None:
                raise self._cannot_choose(path, upload)
            self._choose(path, upload, name)
            if name or len(spare) > 1:
                upload.source.note(f"{excerpt(name) or 'it'} was read as {path}")
        for upload in spare:
            if not upload.used:
                raise upload.source.error(
                    "no field is left for it; name the file or its part after one, such as "
                    + listing(path for path in self._arrays if path not in self._chosen)
                )

    def _table(self, path: str, field: str) -> Table:
        """The table that `path` takes columns from: its own, or else that of the main field."""
        owner = path if path in self._chosen else self._main
        value = self._chosen.get(owner)
        if getattr(value, "ndim", None) == 2:
            values = densified(value, owner, self._intake)
            value = self._chosen[owner] = Table(
                self._uploads()[0].source, values, None, {}, 0, None
            )
        if not isinstance(value, Table):
            raise invalid(field, "names a column or variable, but no file holds one of that name")
        return value

    def _pick(self, path: str, field: str, keys: Sequence[str]) -> None:
        bundles = [upload for upload in self._uploads() if len(upload.variables) > 1]
        holder = self._chosen.get(path, self._chosen.get(self._main))
        if field == path and bundles and not isinstance(holder, Table):
            raise self._cannot_choose(path, bundles[0])
        table = self._chosen[path] = self._table(path, field)
        if table.numeric_names and all(key in table.numeric_names for key in keys):
            if not all(
                key.isdigit() and 1 <= int(key[:9]) <= len(table.numeric_names) for key in keys
            ):
                table = self._use_header(table)
        self._columns[path] = [table.column(key, field) for key in keys]
        if any(table.find(key) is None for key in keys):
            table.source.note(f"{path} is {listing(map(table.title, self._columns[path]))}, from 1")

    def _use_header(self, table: Table) -> Table:
        headed = table.with_header()
        self._chosen = {p: headed if v is table else v for p, v in self._chosen.items()}
        return headed

    def _settle_headers(self) -> None:
        """A first row such as 0, 1, 2 may be names. A and y in two files can tell by their lengths."""
        main, y = self._chosen.get(self._main), self._chosen.get("y")
        doubtful = [t for t in (main, y) if isinstance(t, Table) and t.numeric_names]
        if not doubtful or self._options.transpose:
            return
        if y is None or y is main:
            raise doubtful[0].source.error(
                "its first row may be data or the names of its columns; "
                "set header=false or header=true"
            )
        rows = [len(v.values) if isinstance(v, Table) else np.shape(v)[:1] for v in (main, y)]
        extra = int(np.sum(rows[0])) - int(np.sum(rows[1]))
        for table in doubtful:
            if extra == (1 if table is main else -1) or (extra == 0 and len(doubtful) == 2):
                self._use_header(table)

    def _name_columns(self, names: list[str]) -> None:
        if "column_names" in self._record.fields:
            self._flat.setdefault("column_names", names)

    def _cannot_choose(self, path: str, upload: Upload) -> Exception:
        wanted = quoted(self._names[path]) if path in self._names else path
        shapes = {name: s for name, s in upload.shapes().items() if name not in upload.used}
        largest = max(shapes, key=lambda name: np.prod(shapes[name], dtype=float), default="NAME")
        advice = f"set {path} to the name of the one to use, as in {path}={excerpt(largest)}"
        if any(isinstance(value, Table) for value in upload.variables.values()):
            advice += f", or sheet={excerpt(largest)} if one sheet holds everything"
        message = f"{upload.source.label} holds {upload.contents()}, but no {wanted}; {advice}"
        return invalid(path, message)

    def _not_found(self, path: str) -> Exception:
        if bundle := next((u for u in self._uploads() if len(u.variables) > 1), None):
            if not isinstance(self._chosen.get(self._main), Table):
                return self._cannot_choose(path, bundle)
        message = "is missing; send it as another file or as a field"
        main = self._chosen.get(self._main)
        if path == "y" and (isinstance(main, Table) or getattr(main, "ndim", None) == 2):
            table = self._table(path, path)
            message = f"is missing; send a second file, or set target to the column of "
            message += f"{table.source.label} that holds it: {table.choices()}"
        return invalid(path, message)
