"""A batch's body, as JSON or as files, to what is common and each problem's own fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from service.decoding import body_parts, json_body
from service.files.formats import read_variables
from service.files.source import FileOptions, Source
from service.intake import Buffer, Intake, excerpt, invalid, too_large
from service.uploads.columns import Columns
from service.uploads.fields import source_for, takes_a_file
from service.uploads.variables import Upload
from service.wire.arrays import read_array
from service.wire.forms import add_fields, from_text, nested
from service.wire.json_reader import read_json
from service.wire.multipart import Part
from service.wire.names import unknown_field
from service.wire.records import construct, read_record, read_value
from service.wire.specs import Choice, Record, holds_arrays, record_of
from service.wire.values import describe
from stls_engine.applications.declaration import Application
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.spec.wording import listing
from worker.failures import InvalidInput

_MEMBERS = ("kind", "common", "problems", "stacked")
_OWN = ("problems", "stacked")  # A bad number in these fails only its own problem.
_OWN_FILE = re.compile(r"problems\[([0-9]{1,9})\]\.(.+)")


@dataclass(frozen=True)
class BatchRequest:
    """`common` goes by dotted paths. A problem is its own fields as sent, or an uploaded file."""

    application: Application
    common: dict[str, Any]
    problems: list[Any]


def read_request(body: Buffer, content_type: str, intake: Intake, most: int) -> BatchRequest:
    """Raises only for what is wrong with the whole."""
    limits = replace(intake.limits, parts=intake.limits.parts + most)
    if (parts := body_parts(body, content_type, limits)) is None:
        members, parts = json_body(body, intake, _arrays(), _OWN), []
    else:
        members, parts = _from_form(parts, intake)
    application = _application(members, intake)
    record = record_of(application.problem)
    common, stacked = (_flat(members, name, record) for name in ("common", "stacked"))
    files: list[Any] = [part for part in parts if part.name == "file"]
    listed = members.get("problems") or None if isinstance(members.get("problems"), list) else None
    _take_parts(parts, application, intake, common, stacked, listed or [])
    given = {"problems": members.get("problems") is not None, "stacked": stacked, "file": files}
    if len(ways := [name for name, way in given.items() if way]) > 1:
        raise invalid(
            ways[1], f"cannot go with {ways[0]}; give the problems in one way", "conflict"
        )
    if not ways:
        raise invalid("problems", "is missing; give it, or stacked, or files", "missing")
    if ways == ["problems"] and not listed:
        raise invalid("problems", "must be a list of one object or more, each a problem's fields")
    axes = {path: _first_axis(path, value, record, intake) for path, value in stacked.items()}
    count = _length(axes) if axes else len(listed or files)
    if count > most:
        raise too_large(ways[0], f"has {count:,} problems; the limit is {most:,} (STLS_MAX_BATCH)")
    return BatchRequest(application, common, listed or files or list(_rows(axes, record)))


@cache
def _arrays() -> frozenset[str]:
    """Where a gap is read as NaN, since the kind, which may allow that, is not yet known."""
    paths = (
        f"{holder}.{path}"
        for application in APPLICATIONS.values()
        for path, field in record_of(application.problem).paths.items()
        for holder in ("common", "problems")
        if holds_arrays(field.spec)
    )
    return frozenset({"stacked", *paths})


def _from_form(parts: list[Part], intake: Intake) -> tuple[Any, list[Part]]:
    """The members of the parts `problem` and `kind`, and the other parts."""
    members: Any = {}
    for part in parts:
        if part.name == "problem":
            members = read_json(bytes(part.data), intake, "problem", _arrays(), _OWN)
    for part in parts:
        if part.name == "kind" and isinstance(members, dict):
            members["kind"] = str(part.data, "utf-8-sig", "replace").strip()
    others = (part for part in parts if part.name not in ("problem", "kind"))
    return members, [part for part in others if part.data or part.file_name]


def _application(members: Any, intake: Intake) -> Application:
    if not isinstance(members, dict):
        wanted = f"must be an object with fields such as {', '.join(_MEMBERS[:3])}"
        raise invalid("body", f"{wanted}, but is {describe(members)}")
    for name in members.keys() - _MEMBERS:
        raise InvalidInput.of_fields([unknown_field(name, _MEMBERS)])
    kind = read_value(members.get("kind", "solve"), Choice(tuple(APPLICATIONS)), intake, "kind")
    return APPLICATIONS[kind]


def _flat(members: dict[str, Any], name: str, record: Record) -> dict[str, Any]:
    fields, flat = members.get(name), {}  # type: ignore[var-annotated]
    if isinstance(fields, dict):
        add_fields(flat, fields, record)
    elif fields is not None and not (isinstance(fields, list) and not fields):
        raise invalid(name, f"must be an object of fields, but is {describe(fields)}")
    return flat


def _take_parts(
    parts: list[Part],
    application: Application,
    intake: Intake,
    common: dict[str, Any],
    stacked: dict[str, Any],
    listed: list[Any],
) -> None:
    """Adds form fields and the arrays of named files. A name with no prefix is common."""
    record, reading = record_of(application.problem), record_of(FileOptions)
    files = []
    for part in parts:
        holder, _, path = part.name.partition(".")
        if holder not in ("common", "stacked"):
            holder, path = "common", part.name
        flat = stacked if holder == "stacked" else common
        if (own := _OWN_FILE.fullmatch(part.name)) and int(own[1]) < len(listed):
            flat, path = listed[int(own[1])], own[2]
        if part.name == "file" or not isinstance(flat, dict):
            continue
        if part.file_name and (flat is not common or not path or takes_a_file(record, path)):
            files.append((flat, path, part))
            continue
        text, field = (
            str(part.data, "utf-8-sig", "replace"),
            (record.paths | reading.paths).get(path),
        )
        if flat is stacked:
            value = read_json(text.encode(), intake, excerpt(part.name), [part.name])
        else:
            value = from_text(text, field, excerpt(part.name), intake)
        add_fields(flat, {path: value}, record)
    settings = {name: common[name] for name in reading.fields if name in common}
    if not any(part.name == "file" for part in parts) and files:
        for name in settings:
            del common[name]
    # The others choose among a table's columns, which is for the files that are problems.
    settings = {name: value for name, value in settings.items() if name != "target"}
    options = construct(reading, read_record(settings, reading, intake))
    for flat, path, part in files:
        source = Source(excerpt(part.name), part.file_name or "", part.data, options, intake)
        arrays = _file_arrays(source, path, application, flat is stacked)
        add_fields(
            flat, arrays if flat is common or flat is stacked else nested(arrays, record), record
        )


def _file_arrays(
    source: Source, path: str, application: Application, is_stack: bool
) -> dict[str, Any]:
    """The file's array for `path`, or with no path, its variables that are named like fields."""
    record = record_of(application.problem)
    if path and path not in record.paths:
        raise InvalidInput.of_fields([unknown_field(path, record.paths)])
    if is_stack:
        source = replace(source, samples=False)
    elif path:
        source = source_for(source, application, path)
    upload = Upload(source, read_variables(source))
    if not path:
        names = {name: name for name in upload.variables if name in record.paths}
        if not names:
            raise source.error(f"holds {upload.contents()}, but none of {listing(record.fields)}")
    elif (name := upload.find(path.rpartition(".")[2]) or upload.only()) is not None:
        names = {path: name}
    else:
        raise upload.lacks(path, None)
    arrays = {}
    for field, name in names.items():
        if not isinstance(value := upload.take(name), np.ndarray):
            columns = Columns({field: value}, field, source, "", record.with_gaps, False)
            value = columns.share_out({}, {})[field]
        arrays[field] = value
    upload.note_unused()
    return arrays


def _first_axis(path: str, value: Any, record: Record, intake: Intake) -> Any:
    if path not in record.paths:
        raise InvalidInput.of_fields([unknown_field(path, record.paths, "stacked.")])
    if isinstance(value, dict):
        value = read_array(value, f"stacked.{path}", intake)
    if hasattr(value, "toarray"):
        intake.spend(f"stacked.{path}", value.shape[0] * value.shape[1])
        value = value.toarray()
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        message = f"must have an entry for each problem, but is {describe(value)}; put it in common"
        raise invalid(f"stacked.{path}", message, "shape")
    return value


def _length(axes: dict[str, Any]) -> int:
    first, count = next((path, len(axis)) for path, axis in axes.items())
    if not count:
        raise invalid(f"stacked.{first}", "is empty", "shape")
    for path, axis in axes.items():
        if len(axis) != count:
            message = f"has {len(axis):,} along its first axis, but stacked.{first} has {count:,}"
            raise invalid(f"stacked.{path}", message, "shape")
    return count


def _rows(axes: dict[str, Any], record: Record) -> Iterator[dict[str, Any]]:
    for values in zip(*axes.values(), strict=True):
        yield nested(dict(zip(axes, values, strict=True)), record)
