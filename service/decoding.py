"""A request's body, or files and settings, to a problem."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.files.source import FileOptions
from service.files.text import detect_encoding
from service.intake import Buffer, Intake, Limits, excerpt, invalid, too_large, unreadable
from service.uploads.fields import takes_a_file
from service.uploads.filling import File, fill_from_files
from service.uploads.inspection import inspect_files
from service.uploads.reports import Inspection
from service.wire.forms import add_fields, from_text, nested
from service.wire.json_reader import read_json
from service.wire.multipart import Part, split_parts
from service.wire.names import unknown_field
from service.wire.records import construct, read_record
from service.wire.shapes import settle_ranks
from service.wire.specs import Record, Scalar, record_of
from service.wire.values import unboxed
from stls_engine import ProblemError
from stls_engine.applications.declaration import Application
from stls_engine.applications.registry import APPLICATIONS
from worker.failures import MOST_ERRORS, InvalidInput, UnsupportedMedia

_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[-\d\[\]{"])')
_NOT_ONE_LINE = re.compile(rb"[\x00-\x1f]")
_LONGEST_NAME = 1 << 10
_AS_ROWS = ", so send it as a list of rows, not of columns"


@dataclass(frozen=True)
class Submission:
    """A validated problem. `notes` tell users what was done to their input on the way."""

    problem: Any
    notes: tuple[str, ...] = ()


def decode(kind: str, body: Buffer, content_type: str | None, limits: Limits) -> Submission:
    """The problem in a JSON or multipart body. Blocks, and raises only `Failure`."""
    application, intake = APPLICATIONS[kind], Intake(limits)
    record = record_of(application.problem)
    if (parts := body_parts(body, content_type, limits)) is not None:
        return _from_files(application, *_sort_parts(parts, record), intake)
    return _submission(application, json_body(body, intake, record.with_gaps), intake)


def body_parts(body: Buffer, content_type: str | None, limits: Limits) -> list[Part] | None:
    """The parts of a multipart body, or None for JSON."""
    media_type = (content_type or "").partition(";")[0].strip().lower()
    if content_type and media_type == "multipart/form-data":
        return split_parts(_searchable(body), content_type, limits)
    if media_type not in ("", "application/json") and not media_type.endswith("+json"):
        message = f"is {excerpt(media_type)}; send application/json or multipart/form-data"
        raise UnsupportedMedia.of_field("Content-Type", message)
    return None


def json_body(
    body: Buffer, intake: Intake, gaps: Collection[str], unjudged: Collection[str] = ()
) -> Any:
    text = _searchable(body)
    if re.match(rb"--[\w'()+,./:=?-]+\r\n|\x1f\x8b|\x93NUMPY|PK\x03\x04|MATLAB", text):
        message = "is not JSON; files go as multipart/form-data, and gzip needs Content-Encoding"
        raise unreadable("body", message)
    return read_json(text, intake, gaps=gaps, unjudged=unjudged)


def from_files(
    kind: str, files: Sequence[File], fields: dict[str, Any], limits: Limits
) -> Submission:
    """The problem in `files`, each (field or None, file name, content), and `fields`.

    `fields` may have dotted names, text for values, and the options of `FileOptions`.
    """
    return _from_files(APPLICATIONS[kind], files, fields, Intake(limits))


def inspect(body: Buffer, content_type: str, limits: Limits) -> Inspection:
    """What is read from the files of a multipart body. Blocks, and raises only `Failure`."""
    if content_type.partition(";")[0].strip().lower() != "multipart/form-data":
        raise UnsupportedMedia.of_field("Content-Type", "must be multipart/form-data, with files")
    parts = split_parts(_searchable(body), content_type, limits)
    asked = [str(p.data, "utf-8", "replace").strip() for p in parts if p.name == "kind" and p.data]
    kind = {"kind": asked[0]} if asked else {}
    others = [part for part in parts if part.name != "kind"]
    files, fields = _sort_parts(others, record_of(_application(kind).problem))
    return inspect_from_files(files, fields | kind, limits)


def inspect_from_files(files: Sequence[File], fields: dict[str, Any], limits: Limits) -> Inspection:
    """`fields` are those of `from_files`, and `kind` for the route that would read them."""
    application, intake = _application(fields), Intake(limits)
    others = {path: value for path, value in fields.items() if path != "kind"}
    files, flat, options = _read_fields(application, files, others, intake)
    if not files:
        raise invalid("file", "is missing; send the files to inspect (JSON needs none)", "missing")
    names = {path: text for path, v in flat.items() if isinstance(text := unboxed(v), str)}
    return inspect_files(files, names, application, options, intake)


def _application(fields: dict[str, Any]) -> Application:
    if (kind := fields.get("kind", "solve")) not in APPLICATIONS:
        raise invalid("kind", f"must be one of {', '.join(APPLICATIONS)}")
    return APPLICATIONS[kind]


def _searchable(body: Buffer) -> bytes | bytearray:
    if not isinstance(body, memoryview):
        return body
    whole = isinstance(body.obj, bytes | bytearray) and len(body.obj) == body.nbytes
    return body.obj if whole else bytes(body)  # type: ignore[return-value]


def _sort_parts(parts: list[Part], record: Record) -> tuple[list[File], dict[str, Any]]:
    files: list[File] = []
    fields: dict[str, Any] = {}
    for part in parts:
        if not part.data and not part.file_name:
            continue  # a form's input that was left empty
        if _is_file(part, record):
            files.append((part.name, part.file_name or "", part.data))
        elif part.name in fields:
            raise invalid(excerpt(part.name), "is given twice")
        else:
            fields[part.name] = str(part.data, "utf-8-sig", "replace")
    return files, fields


def _is_file(part: Part, record: Record) -> bool:
    if part.name in ("file", "problem") or len(part.data) > _LONGEST_NAME:
        return True
    if takes_a_file(record, part.name):
        return bool(part.file_name or _NOT_ONE_LINE.search(part.data))
    # Some libraries give every part a file name.
    known = part.name in record.paths or part.name in record_of(FileOptions).fields
    return bool(part.file_name) and not known


def _from_files(
    application: Application, files: Sequence[File], fields: dict[str, Any], intake: Intake
) -> Submission:
    files, flat, options = _read_fields(application, files, fields, intake)
    filled = fill_from_files(flat, files, application, options, intake)
    return _submission(application, nested(flat, record_of(application.problem)), intake, filled)


def _read_fields(
    application: Application, files: Sequence[File], fields: dict[str, Any], intake: Intake
) -> tuple[list[File], dict[str, Any], FileOptions]:
    """The files that hold data, the problem's fields by dotted path, and the reading options."""
    if len(files) > intake.limits.parts:
        raise too_large("file", f"there are more files than the limit of {intake.limits.parts}")
    record, reading = record_of(application.problem), record_of(FileOptions)
    known = record.paths | reading.paths
    flat: dict[str, Any] = {}
    for path, value in fields.items():
        if isinstance(value, str):
            value = from_text(value, known.get(path), excerpt(path), intake)
        add_fields(flat, {path: value}, record)
    files = _take_json(files, flat, record, intake)
    if unknown := [path for path in flat if path not in known]:
        raise InvalidInput.of_fields([unknown_field(p, known) for p in unknown[:MOST_ERRORS]])
    settings = {name: flat.pop(name) for name in reading.fields if name in flat}
    return files, flat, construct(reading, read_record(settings, reading, intake))


def _take_json(
    files: Sequence[File], flat: dict[str, Any], record: Record, intake: Intake
) -> list[File]:
    """Adds to `flat` the files that are JSON, and returns the others."""
    others: list[File] = []
    for part, name, data in files:
        part = None if part == "file" else part
        head = bytes(data[:256])
        is_json = _JSON_START.match(head.decode(detect_encoding(head) or "latin-1", "ignore"))
        if (not is_json and part != "problem") or name.endswith(".sigmf-meta"):
            others.append((part, name, data))
            continue
        value = read_json(_searchable(data), intake, excerpt(part or "problem"), record.with_gaps)
        if part not in (None, "problem"):
            value = {part: value}
        elif not isinstance(value, dict):
            raise invalid(part or "file", 'must be a JSON object of fields, as in {"lambda": 0.1}')
        add_fields(flat, value, record)
    return others


def _submission(
    application: Application, members: Any, intake: Intake, from_file: Collection[str] = ()
) -> Submission:
    record = record_of(application.problem)
    values = read_record(members, record, intake)
    if not from_file:
        _note_rounding(members, record, application.reading.first or record.required, intake)
    sent = dict(values)
    settle_ranks(record, values)
    try:
        if application.settle_shapes:
            application.settle_shapes(values, sent)
        return Submission(construct(record, values), tuple(intake.notes))
    except ProblemError as error:
        message, remedy = error.message, error.remedy
        if remedy and remedy.field == "transpose":  # a reading option, so only for files
            remedy = remedy if remedy.value in from_file else None
            message += f", so set transpose={remedy.value}" if remedy else _AS_ROWS
        raise invalid(error.field, message, error.code, remedy) from None


def _note_rounding(
    members: dict[str, Any], record: Record, mains: Sequence[str], intake: Intake
) -> None:
    """R's jsonlite, known by its boxed scalars, rounds to four decimals unless told not to."""
    scalars = (v for name, v in members.items() if isinstance(record.fields[name].spec, Scalar))
    boxed = any(isinstance(value, np.ndarray) for value in scalars)
    main = next((name for name in mains if members.get(name) is not None), "")
    first = members.get(main)
    if boxed and isinstance(first, np.ndarray):
        sample = np.nan_to_num(first.flat[:200])
        with np.errstate(all="ignore"):
            rounded = (sample.round(4) == sample).all() and (sample.round(3) != sample).any()
        if rounded:
            intake.note(
                f"{main} seems rounded to four decimals, as R's jsonlite does by "
                "default; pass digits = NA to keep them all."
            )
