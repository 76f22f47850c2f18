"""Many results as arrays, whose first axis runs over the problems."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from service.intake import invalid, too_large
from service.wire.names import unknown_field
from service.wire.specs import ListOf, Record, Spec, record_of
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.spec.arrays import Array
from worker.failures import InvalidInput


def stacked_results(
    kind: str, results: Iterable[dict[str, Any] | None], fields: Sequence[str], most_entries: int
) -> dict[str, Array]:
    """`solved`, and each field by its dotted path. NaN, or "" in text, fills what is absent.

    With no `fields`, those of the top level that any result has, but for records and warnings.
    """
    record = record_of(APPLICATIONS[kind].result)
    known = _plain_paths(record)
    for path in fields:
        if path not in known:
            raise InvalidInput.of_fields([unknown_field(path, known, "fields: ")])
    paths = fields or [path for path in known if "." not in path and path != "warnings"]
    solved: list[bool] = []
    columns: dict[str, list[Array | None]] = {path: [] for path in paths}
    for result in results:
        solved.append(result is not None)
        for path, column in columns.items():
            value = _at(result, path.split("."))
            column.append(None if value is None else _array(value, path))
    arrays = {"solved": np.array(solved, bool)}
    for path, column in columns.items():
        if fields or any(item is not None for item in column):
            arrays[path] = _padded(column, most_entries)
            most_entries -= arrays[path].size
    return arrays


def _plain_paths(record: Record, prefix: str = "") -> list[str]:
    paths = []
    for name, field in record.fields.items():
        spec: Spec = field.spec.item if isinstance(field.spec, ListOf) else field.spec
        is_record = isinstance(spec, Record)
        paths += _plain_paths(spec, f"{prefix}{name}.") if is_record else [prefix + name]  # type: ignore[arg-type]
    return paths


def _at(value: Any, steps: list[str]) -> Any:
    """A path through a list of records gives a list."""
    if value is None or not steps:
        return value
    if isinstance(value, list):
        return [_at(item, steps) for item in value]
    return _at(value.get(steps[0]), steps[1:])


def _array(value: Any, path: str) -> Array:
    if isinstance(value, dict):
        return _array(value["re"], path) + 1j * _array(value["im"], path)
    if isinstance(value, list) and any(isinstance(item, list | dict) for item in value[:1]):
        return _padded([None if item is None else _array(item, path) for item in value])
    try:
        array = np.asarray(value)
        return array if array.dtype.kind == "U" else array.astype(float)
    except (TypeError, ValueError):
        raise invalid("fields", f"{path} makes no array; get it in pages") from None


def _padded(items: list[Array | None], most_entries: float = np.inf) -> Array:
    present = [item for item in items if item is not None]
    rank = max((item.ndim for item in present), default=0)

    def lengths(item: Array) -> tuple[int, ...]:
        return item.shape + (1,) * (rank - item.ndim)

    shape = tuple(map(max, zip(*{lengths(item) for item in present}, strict=True)))
    if len(items) * np.prod(shape, dtype=float) > most_entries:
        raise too_large("limit", "must be lower, or the fields fewer: the arrays are too large")
    dtype = np.result_type(*{item.dtype for item in present if item.size} or [float])
    stack = np.full((len(items), *shape), "" if dtype.kind == "U" else np.nan, dtype)
    for number, item in enumerate(items):
        if item is not None and item.size:
            corner = tuple(slice(length) for length in lengths(item))
            stack[number, ...][corner] = item.reshape(lengths(item))
    return stack
