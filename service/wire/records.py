"""Checks JSON-like values against a spec, and builds the engine's dataclasses from them."""

import math
from typing import Any

import numpy as np

from service.intake import (
    Intake,
    invalid,
    nearest,
    too_large,
)
from service.wire.arrays import densified, read_array
from service.wire.names import unknown_field
from service.wire.specs import Choice, Field, ListOf, Record, Scalar, Spec
from service.wire.values import describe, unboxed
from stls_engine.spec.arrays import ArrayKind
from stls_engine.spec.errors import FieldError
from worker.failures import MOST_ERRORS, InvalidInput

_TYPE_NAMES = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def read_record(members: Any, record: Record, intake: Intake, field: str = "") -> dict[str, Any]:
    """The fields that are given, by public name. Nested records are still dicts."""
    if not isinstance(members, dict):
        raise invalid(
            field or "body",
            f"must be an object with fields such as {', '.join(list(record.fields)[:3])}, "
            f"but is {describe(members)}",
        )
    prefix = f"{field}." if field else ""
    values: dict[str, Any] = {}
    errors: list[FieldError] = []
    for name, value in members.items():
        if (known := record.fields.get(name)) is None:
            errors.append(unknown_field(name, record.paths, prefix))
        elif known.required or not _is_absent(value, known):
            try:
                values[name] = read_value(value, known.spec, intake, prefix + name)
            except InvalidInput as error:
                errors += error.errors
        if len(errors) >= MOST_ERRORS:
            break
    missing = (name for name in record.required if name not in members)
    errors += [FieldError(prefix + name, "is missing", "missing") for name in missing]
    if errors:
        raise InvalidInput.of_fields(errors)
    return values


def construct(record: Record, values: dict[str, Any]) -> Any:
    arguments = {}
    for name, value in values.items():
        field = record.fields[name]
        nested = isinstance(field.spec, Record)
        arguments[field.attribute] = construct(field.spec, value) if nested else value  # type: ignore[arg-type]
    return record.type(**arguments)


def read_value(value: Any, spec: Spec, intake: Intake, field: str) -> Any:
    if isinstance(spec, ArrayKind):
        array = read_array(_with_nan(value) if spec.missing else value, field, intake)
        if spec.sparse and not isinstance(array, np.ndarray):
            intake.check_fits(field, array.nnz + max(array.shape))
            return array
        return densified(array, field, intake)
    if isinstance(spec, Scalar):
        return _scalar(unboxed(value), spec.types, field)
    if isinstance(spec, Choice):
        return _choice(unboxed(value), spec, field)
    if isinstance(spec, ListOf):
        return _items(value, spec.item, intake, field)
    return read_record(unboxed(value), spec, intake, field)


def _with_nan(value: Any) -> Any:
    """Our JSON reader has done this already, but not that of the command line's .json files."""
    if isinstance(value, dict):
        return {
            key: _with_nan(item) if key in ("data", "re", "im") else item
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_with_nan(item) for item in value]
    return math.nan if value is None else value


def _is_absent(value: Any, field: Field) -> bool:
    """R writes NULL as {}, and MATLAB writes nothing as []."""
    if value is None:
        # Where a number has a default, null may be a NaN, which must not become that default.
        return field.nullable or not isinstance(field.default, float)
    return isinstance(value, dict | list) and not value


def _scalar(value: Any, types: tuple[type, ...], field: str) -> Any:
    if type(value) in types:
        return value
    if type(value) in (int, float):
        if float in types:
            return float(value)
        if int in types and math.isfinite(value) and value == int(value):
            return int(value)
        if str in types and math.isfinite(value):
            return f"{value:.15g}"
    wanted = " or ".join(_TYPE_NAMES[kind] for kind in types)
    raise invalid(field, f"must be {wanted}, but is {describe(value)}")


def _choice(value: Any, spec: Choice, field: str) -> Any:
    if type(value) in (str, int, float) and value in spec.options:
        return spec.options[spec.options.index(value)]
    names = [str(option) for option in spec.options]
    guess = nearest(value, names) if isinstance(value, str) and value not in names else None
    hint = f"; did you mean {guess}?" if guess else ""
    raise invalid(field, f"must be one of {', '.join(names)}{hint}")


def _items(value: Any, item: Spec, intake: Intake, field: str) -> tuple[Any, ...]:
    if isinstance(item, ArrayKind):
        value, most = _arrays(value, field, intake), intake.limits.atoms
    else:
        value, most = _scalars(value), intake.limits.values
    if len(value) > most:
        raise too_large(field, f"has {len(value):,} items; the limit is {most:,}")
    return tuple(read_value(one, item, intake, f"{field}[{k}]") for k, one in enumerate(value))


def _arrays(value: Any, field: str, intake: Intake) -> Any:
    """A list of arrays may also come as one array with a further axis, or as its only item."""
    if isinstance(value, list | tuple):
        return value
    array = read_array(value, field, intake)
    return array if isinstance(array, np.ndarray) and array.ndim else [array]


def _scalars(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ravel() if value.size in (1, *value.shape) else value
    return value if isinstance(value, list | tuple) else [value]
