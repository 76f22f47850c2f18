"""Form fields and command-line settings, whose names may be dotted and whose values are text."""

import math
import re
from typing import Any

from service.files.numbers import is_gap, parse_cell
from service.intake import Intake, excerpt, invalid
from service.wire.json_reader import read_json
from service.wire.specs import (
    Choice,
    Field,
    ListOf,
    Record,
    Scalar,
    Spec,
    allows_gaps,
    holds_arrays,
)
from stls_engine.spec.arrays import ArrayKind

_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}
_WHOLE = re.compile(r"[+-]?[0-9]{1,18}")
_LONGEST_PLAIN_TEXT = 1 << 20


def add_fields(
    flat: dict[str, Any], fields: dict[str, Any], record: Record, prefix: str = ""
) -> None:
    """Adds `fields` to `flat` by dotted path."""
    for name, value in fields.items():
        path = prefix + name
        known = record.paths.get(path)
        if known and isinstance(known.spec, Record) and isinstance(value, dict):
            add_fields(flat, value, record, f"{path}.")
        elif path in flat:
            raise invalid(excerpt(path), "is given twice")
        else:
            flat[path] = value


def nested(flat: dict[str, Any], record: Record) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for path, value in flat.items():
        outer, _, inner = path.partition(".")
        if inner and outer in record.fields and isinstance(record.fields[outer].spec, Record):
            if flat.get(outer) is not None:
                raise invalid(outer, f"must be an object, since {excerpt(path)} is given too")
            members[outer] = {**(members.get(outer) or {}), inner: value}
        else:
            members.setdefault(path, value)
    return members


def from_text(text: str, field: Field | None, path: str, intake: Intake) -> Any:
    """What `text` stands for. Text that stands for nothing else is returned as it is."""
    text = text.strip()
    if field is None:
        return text
    if text in ("", "null"):
        return None
    if re.match(r'[{"]|\[(?!\s*[^\W\d]\w*\])', text) or len(text) > _LONGEST_PLAIN_TEXT:
        inner = field.spec.with_gaps if isinstance(field.spec, Record) else ()
        gaps = [path] * allows_gaps(field.spec) + [f"{path}.{name}" for name in inner]
        return read_json(text.encode(errors="replace"), intake, path, gaps)
    if holds_arrays(field.spec):
        is_whole = isinstance(field.spec, ArrayKind) and field.spec.whole
        if re.fullmatch(r"[+-]?\d+,\d+", text) and not is_whole:
            raise invalid(path, "could be one number or two; write it like 0.5 or like [1, 2]")
        gappy = allows_gaps(field.spec) and "," in text
        numbers = [math.nan if gappy and is_gap(c) else parse_cell(c) for c in text.split(",")]
        return text if None in numbers else numbers if "," in text else numbers[0]
    if isinstance(field.spec, ListOf):
        return [_scalar(item.strip(), field.spec.item) for item in text.split(",")]
    return _scalar(text, field.spec)


def _scalar(text: str, spec: Spec) -> Any:
    if isinstance(spec, Choice):
        return next((o for o in spec.options if str(o) == text.removeprefix("+")), text)
    if not isinstance(spec, Scalar) or spec.types == (str,):
        return text
    if bool in spec.types:
        return _TRUTH.get(text.lower(), text)
    if _WHOLE.fullmatch(text):
        return int(text)
    number = None if str in spec.types else parse_cell(text)
    return number if isinstance(number, float) else text
