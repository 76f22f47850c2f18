"""A batch's problems to their stored form, with what is common read and stored once.

Workers build and check each whole problem. Here only its own fields are read.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from service.decoding import from_files
from service.files.source import FileOptions
from service.intake import Intake, invalid
from service.jobs.batches.request import BatchRequest
from service.settings import Settings
from service.wire.forms import nested
from service.wire.multipart import Part
from service.wire.names import unknown_field
from service.wire.records import read_record
from service.wire.shapes import settle_ranks
from service.wire.specs import Record, record_of
from service.wire.values import describe, unboxed
from stls_engine import ProblemError
from stls_engine.spec.arrays import ArrayKind, checked_array
from stls_engine.spec.sparsity import checked_matrix
from worker.failures import Failure, InvalidInput, TooLarge, explain
from worker.forms.batch import Entry, Head, dump_entries
from worker.forms.codec import Piece

Values = dict[str, Any]


@dataclass(frozen=True)
class Packed:
    head: Head
    entries: list[Piece]
    solver: str


def pack(request: BatchRequest, intake: Intake, settings: Settings) -> Packed:
    packer = _Packer(request, intake, settings)
    entries = packer.entries()
    pieces, ends = dump_entries(entries)
    head = Head(request.application.interface.kind, tuple(packer.shared.items()), ends)
    return Packed(head, pieces, packer.shared.get("solver", "descent"))


class _Packer:
    def __init__(self, request: BatchRequest, intake: Intake, settings: Settings) -> None:
        self._request = request
        self._application = request.application
        self._record = record_of(request.application.problem)
        self._intake = intake
        self._settings = settings
        self._is_of_files = isinstance(request.problems[0], Part)
        self._common = self._checked_common()
        # The common fields as problems take them, by attribute. The first to use one settles it.
        self.shared: Values = {}
        self._common_paths = _attributes(self._common, self._record).keys()

    def entries(self) -> list[Entry]:
        return [self._entry(problem) for problem in self._request.problems]

    def _checked_common(self) -> Values:
        flat, record = self._request.common, self._record
        known = record.paths | (record_of(FileOptions).paths if self._is_of_files else {})
        for path in flat:
            if path not in known:
                raise InvalidInput.of_fields([unknown_field(path, known, "common.")])
        if self._is_of_files:  # Text may name a column of each file, and is read with it.
            flat = {p: v for p, v in flat.items() if p in record.paths and not isinstance(v, str)}
        values = read_record(nested(flat, record), _optional(record), self._intake, "common")
        try:
            _check_arrays(values, record, "common.")
        except ProblemError as error:
            raise explain(error) from None
        self._settings.check_time_limit(values.get("options", {}).get("time_limit"), "common.")
        for name, value in values.items():
            if self._is_of_files and hasattr(value, "shape"):
                self._request.common[name] = value
        return values

    def _entry(self, problem: Any) -> Entry:
        try:
            fields, own, notes = self._of_file(problem) if self._is_of_files else self._of(problem)
            self._settings.check_time_limit(fields.get("options.time_limit"))
        except TooLarge:
            raise  # The limits are the whole batch's.
        except (Failure, ProblemError) as error:
            return Entry(error=explain(error).to_json().decode())
        for path in (self._common_paths & fields.keys()) - own:
            if not _is_same(self.shared.setdefault(path, fields[path]), fields[path]):
                own.add(path)
        kept = tuple((p, v) for p, v in fields.items() if p in own or p not in self._common_paths)
        if self._is_of_files:
            self._intake.spend("file", sum(getattr(value, "size", 0) for _, value in kept))
        return Entry(kept, tuple(sorted(self._common_paths - fields.keys())), notes)

    def _of(self, members: Any) -> tuple[Values, set[str], tuple[str, ...]]:
        """The problem's fields, the paths of those that it gives itself, and notes."""
        record = self._record
        if not isinstance(members, dict) and not (isinstance(members, list) and not members):
            raise invalid("problems", f"must hold objects, but this is {describe(members)}")
        own = read_record(members or {}, _optional(record), self._intake)
        sent = _patched(self._common, own, members or {}, record)
        _check_complete(sent, record)
        settle_ranks(record, values := dict(sent))
        if self._application.settle_shapes:
            self._application.settle_shapes(values, sent)
        return _attributes(values, record), set(_attributes(own, record)), ()

    def _of_file(self, part: Part) -> tuple[Values, set[str], tuple[str, ...]]:
        files = [(None, part.file_name or "", part.data)]
        kind, limits = self._application.interface.kind, self._intake.limits
        read = from_files(kind, files, self._request.common, limits)
        return _attributes(_given(read.problem, self._record), self._record), set(), read.notes


@cache
def _optional(record: Record) -> Record:
    """`record` with no field required, at any depth."""
    fields = {
        name: replace(
            f, required=False, spec=_optional(f.spec) if isinstance(f.spec, Record) else f.spec
        )
        for name, f in record.fields.items()
    }
    return Record(record.type, fields, ())


def _check_arrays(values: Values, record: Record, prefix: str) -> None:
    """Also converts them, so that no problem has to."""
    for name, value in values.items():
        spec = record.fields[name].spec
        if isinstance(spec, Record):
            _check_arrays(value, spec, f"{prefix}{name}.")
        elif isinstance(spec, ArrayKind) and isinstance(value, np.ndarray):
            values[name] = checked_array(prefix + name, value, (value.ndim,), missing=spec.missing)
        elif isinstance(spec, ArrayKind):
            values[name] = checked_matrix(prefix + name, value)


def _patched(common: Values, own: Values, members: Any, record: Record) -> Values:
    """As in a JSON merge patch, RFC 7396: objects merge, and null takes a common field away.

    So does whatever else a route reads as absent, or an empty y would be solved as the common one.
    """
    values = common | own
    for name in common.keys() & members.keys():
        spec, member = record.fields[name].spec, unboxed(members[name])
        if isinstance(spec, Record) and isinstance(member, dict):
            values[name] = _patched(common[name], own.get(name, {}), member, spec)
        elif name not in own:
            del values[name]
    return values


def _check_complete(values: Values, record: Record, prefix: str = "") -> None:
    for name in record.required:
        if name not in values:
            raise invalid(
                prefix + name, "is missing or empty; give it here or in common", "missing"
            )
    for name, value in values.items():
        if isinstance(spec := record.fields[name].spec, Record):
            _check_complete(value, spec, f"{prefix}{name}.")


def _attributes(values: Values, record: Record, prefix: str = "") -> Values:
    """`values` by the dotted paths of their attributes."""
    flat: Values = {}
    for name, value in values.items():
        field = record.fields[name]
        if isinstance(field.spec, Record):
            flat |= _attributes(value, field.spec, f"{prefix}{field.attribute}.")
        else:
            flat[prefix + field.attribute] = value
    return flat


def _given(instance: Any, record: Record) -> Values:
    """Undoes `construct`."""
    return {
        name: _given(value, field.spec) if isinstance(field.spec, Record) else value
        for name, field in record.fields.items()
        if (value := getattr(instance, field.attribute)) is not None
    }


def _is_same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, tuple):
        return len(first) == len(second) and all(map(_is_same, first, second))
    if isinstance(first, np.ndarray):  # two views of the same memory
        return first.__array_interface__ == second.__array_interface__
    if hasattr(first, "nnz"):
        return first.shape == second.shape and _is_same(first.data, second.data)
    return bool(first == second)
