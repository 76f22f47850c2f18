"""Decides which file, and which variable in it, fills each array field."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from service.files.formats import read_variables
from service.files.source import FileOptions, Source
from service.files.tables.table import Table
from service.intake import Buffer, Intake, excerpt, invalid
from service.uploads.columns import Columns, is_matrix
from service.uploads.fields import main_fields, source_for, takes_a_file
from service.uploads.saved_numbers import take_numbers
from service.uploads.variables import Upload
from service.wire.names import unknown_field
from service.wire.specs import ListOf, holds_arrays, record_of
from service.wire.values import unboxed
from stls_engine.applications.declaration import Application
from stls_engine.spec.arrays import ArrayKind
from stls_engine.spec.errors import Remedy
from stls_engine.spec.wording import listing
from worker.failures import InvalidInput

File = tuple[str | None, str, Buffer]


def fill_from_files(
    flat: dict[str, Any],
    files: Sequence[File],
    application: Application,
    options: FileOptions,
    intake: Intake,
) -> set[str]:
    """Puts the files' arrays into `flat`, by dotted path, and returns those paths."""
    filler = _Filler(flat, application, options, intake)
    filler.open(files)
    filler.choose_variables()
    return filler.fill()


class _Filler:
    def __init__(
        self, flat: dict[str, Any], application: Application, options: FileOptions, intake: Intake
    ) -> None:
        self._flat = flat
        self._application, self._target = application, application.reading.target
        self._record = record = record_of(application.problem)
        self._options = options
        self._intake = intake
        self._arrays = [path for path, field in record.paths.items() if holds_arrays(field.spec)]
        self._reading = application.reading
        self._required = main_fields(application)
        self._main = self._required[0]
        self._own: dict[str, Upload] = {}  # files sent for one field
        self._shared: list[Upload] = []
        self._chosen: dict[str, Any] = {}
        self._main_source = Source("file", "", b"", options, intake)
        # Text in an array field names a variable or a column.
        texts = {path: unboxed(flat.get(path)) for path in self._arrays}
        self._names = {path: text for path, text in texts.items() if isinstance(text, str)}
        for path in self._names:
            del flat[path]
        if options.target and not self._target:
            raise invalid("target", "names y, which this route has not; choose with columns")
        if options.target and self._is_given(self._target):
            message = f"takes {self._target} from a table, but {self._target} is given too"
            raise invalid("target", message, "conflict")

    def open(self, files: Sequence[File]) -> None:
        shared = []
        for part, name, data in sorted(files, key=lambda file: file[0] is None):
            path = part or (self._field_named_like(name) if len(files) > 1 else None)
            if path is None and self._field_named_like(name) in self._reading.first[1:]:
                path = None if self._names else self._field_named_like(name)
            if path is None:
                shared.append((name, data))
            elif not takes_a_file(self._record, path):
                known = [*self._arrays, "file", "problem"]
                raise InvalidInput.of_fields([unknown_field(path, known)])
            elif path in self._own or self._flat.get(path) is not None:
                raise invalid(path, "is given twice")
            else:
                self._own[path] = self._read(path, path, name, data)
        expected = self._missing() + [self._main] * len(shared)
        self._shared = [self._read("file", expected[k], *file) for k, file in enumerate(shared)]
        self._settle_main()

    def _settle_main(self) -> None:
        """Among fields that stand in for one another, the one that was sent."""
        first = self._reading.first
        sent = [p for p in first if p in self._own or p in self._names]
        sent += [p for p in first if self._flat.get(p) is not None]
        sent += [p for p in first if p not in self._flat and any(u.find(p) for u in self._shared)]
        if sent:
            self._main = self._required[0] = sent[0]

    def choose_variables(self) -> None:
        for path, upload in self._own.items():
            self._choose(path, upload, self._variable_for(path, upload))
        for path, name in list(self._names.items()):
            if path not in self._chosen and self._choose_by_name(path, name, self._uploads()):
                del self._names[path]
        for path in self._missing():
            if path not in self._names:
                self._choose_by_name(path, path, self._shared)
        if self._missing() == [self._main] and self._main not in self._names:
            self._guess_main()
        for path in self._record.fields:
            rivals = self._application.interface.rivals(path)
            overruled = any(self._flat.get(rival) is not None for rival in rivals)
            overruled = overruled or path in self._reading.first
            if path in self._reading.units:
                overruled = overruled or self._chosen.keys().isdisjoint(self._reading.units[path])
            if takes_a_file(self._record, path) and not self._is_given(path) and not overruled:
                self._choose_optional(path)
        for path in self._reading.labels:
            name = unboxed(self._flat.get(path))
            if isinstance(name, str) and self._choose_by_name(path, name, self._uploads()):
                del self._flat[path]
        take_numbers(self._flat, self._application, self._uploads(), self._chosen)
        self._choose_in_order()
        for upload in self._uploads():
            upload.note_unused()

    def fill(self) -> set[str]:
        main = self._chosen.get(self._main)
        bundle = next((upload for upload in self._uploads() if len(upload.variables) > 1), None)
        for path in [*self._names, *self._missing()]:
            if bundle and not isinstance(self._chosen.get(path, main), Table):
                raise bundle.lacks(path, self._names.get(path))
        gaps, categories = self._record.with_gaps, self._reading.categories
        columns = Columns(
            self._chosen, self._main, self._main_source, self._target, gaps, categories
        )
        for path in self._missing():
            if path == self._target and path not in self._names and is_matrix(main):
                raise columns.no_target()
            if path not in self._names:
                raise invalid(path, "is missing; send it as another file or as a field", "missing")
        given = {path: unboxed(self._flat.get(path)) for path in self._reading.labels}
        labels = {path: str(name) for path, name in given.items() if isinstance(name, str | int)}
        axes = {path: found for path in self._chosen if (found := self._axes(path))}
        self._flat.update(arrays := columns.share_out(axes | self._names, labels))
        self._check_vectors(arrays, columns)
        for path, receiver in (self._reading.names or {self._main: "column_names"}).items():
            if (field := self._record.paths.get(receiver)) and (names := columns.names(path)):
                self._flat.setdefault(
                    receiver, names if isinstance(field.spec, ListOf) else names[0]
                )
        if columns.baselines:
            self._flat.setdefault("baselines", columns.baselines)
        return set(arrays)

    def _check_vectors(self, arrays: dict[str, Any], columns: Columns) -> None:
        """A table's reader knows its columns by name, which a message on shapes would not."""
        for path, table in columns.chosen.items():
            kind = self._record.paths[path].spec
            is_vector = isinstance(kind, ArrayKind) and max(kind.ranks) == 1
            if is_vector and isinstance(table, Table) and min(arrays[path].shape) > 1:
                message = (
                    f"must be one column of {table.source.label}, so name it: {table.choices()}"
                )
                raise invalid(path, message, "shape", Remedy(path) if path == self._main else None)

    def _axes(self, path: str) -> str:
        """The names of the columns that hold a field's coordinates, if its table has them."""
        table = self._chosen[path]
        if path not in self._reading.places or not isinstance(table, Table):
            return ""
        found = [axis for axis in "xyz" if table.find(axis) is not None]
        return ",".join(found) if found[:2] == ["x", "y"] else ""

    def _uploads(self) -> list[Upload]:
        return [*self._shared, *self._own.values()]

    def _is_given(self, path: str) -> bool:
        return path in self._flat or path in self._chosen or path in self._names

    def _missing(self) -> list[str]:
        given = {*self._own, *self._chosen}
        if self._options.target and self._target != self._main:
            given.add(self._target)
        return [p for p in self._required if p not in given and self._flat.get(p) is None]

    def _field_named_like(self, file_name: str) -> str | None:
        stem = re.split(r"[/\\]", file_name)[-1].removesuffix(".gz").rsplit(".", 1)[0]
        fits = [p for p in self._arrays if stem in (p, p.rpartition(".")[2])]
        fits += [p for p in self._required if p.casefold() == stem.casefold()]
        return next((p for p in fits if p not in self._own and p not in self._flat), None)

    def _read(self, field: str, path: str, name: str, data: Buffer) -> Upload:
        source = Source(field, name, data, self._options, self._intake)
        source = source_for(source, self._application, path)
        upload = Upload(source, read_variables(source))
        if (sheet := self._options.sheet) is not None and "" not in upload.variables:
            return upload.sheet(sheet)
        named = self._names.get(self._target or self._main)
        target = self._options.target[0] if self._options.target else named
        if target and len(upload.variables) > 1 and path == self._main:
            sheets = upload.sheets_with(target)
            if len(sheets) == 1 and not any(map(upload.find, self._names.values())):
                source.note(f"sheet {excerpt(sheets[0])} was read, since it has the target")
                return upload.sheet(sheets[0])
        return upload

    def _choose(self, path: str, upload: Upload, name: str) -> None:
        self._chosen[path] = upload.take(name)
        if path == self._main:
            self._main_source = upload.source

    def _choose_by_name(self, path: str, name: str, uploads: list[Upload]) -> bool:
        for upload in uploads:
            if (found := upload.find(name)) is not None:
                self._choose(path, upload, found)
                return True
        return False

    def _guess_main(self) -> None:
        for upload in self._shared:
            spare = {k: shape for k, shape in upload.shapes().items() if k not in upload.used}
            if self._application.reading.main == "complex":
                found = [name for name in spare if np.iscomplexobj(upload.variables[name])]
            elif self._application.reading.main == "X":
                # Beside another matrix, X is more likely the unknown.
                found = [k for k, shape in spare.items() if len(shape) == 2 and min(shape) > 1]
                found = found if found == [upload.find("X", any_case=False)] else []
            else:
                return
            if len(found) == 1:
                self._choose(self._main, upload, found[0])
                if found[0]:  # a file of one array gives it no name, and leaves no doubt
                    upload.source.note(f"{excerpt(found[0])} was read as {self._main}")
                return

    def _choose_optional(self, path: str) -> None:
        """Only in its exact spelling: a workspace's `w` is hardly ever W."""
        for upload in self._shared:
            if (found := upload.find(path, any_case=False)) and found not in upload.used:
                self._choose(path, upload, found)
                upload.note_taken(path)
                return

    def _variable_for(self, path: str, upload: Upload) -> str:
        if path in self._names and (found := upload.find(self._names[path])) is not None:
            del self._names[path]
            return found
        if (found := upload.find(path.rpartition(".")[2]) or upload.only()) is None:
            raise upload.lacks(path, self._names.get(path))
        return found

    def _companion(self) -> list[str]:
        """The field for a file beside one of `first`, as positions are beside a recording."""
        others = [path for path in self._arrays if path not in self._reading.first][:1]
        taken = (p for path in others for p in (path, *self._application.interface.rivals(path)))
        return others if self._reading.first and not any(map(self._is_given, taken)) else []

    def _choose_in_order(self) -> None:
        """Files that hold one thing each fill the required fields that are left."""
        spare = [upload for upload in self._shared if not upload.used]
        for path, upload in zip(self._missing() + self._companion(), spare, strict=False):
            if (name := upload.only()) is None:
                raise upload.lacks(path, self._names.get(path))
            self._choose(path, upload, name)
            is_only_sheet = len(upload.variables) == 1 and isinstance(self._chosen[path], Table)
            is_guess = (len(spare) > 1 or path not in self._required) and not self._axes(path)
            if (name and not is_only_sheet) or is_guess:
                upload.source.note(f"{excerpt(name) or 'it'} was read as {path}")
        for upload in spare:
            if not upload.used:
                raise upload.source.error(
                    "no field is left for it; name the file or its part after one, such as "
                    + listing(path for path in self._arrays if path not in self._chosen)
                )
