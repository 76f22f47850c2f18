"""The public JSON of results and progress, derived from the engine's dataclasses."""

import dataclasses
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import orjson

from stls_engine.spec.arrays import Array

_BLOCK = 50_000  # numbers
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
NULL_WHEN_ABSENT = frozenset({"lower_bound", "gap"})


def to_json(value: Any, notes: Sequence[str] = ()) -> bytes:
    """Strict JSON of an engine dataclass. `notes` go first in its `warnings`."""
    fields = _public_fields(value)
    if notes:
        fields["warnings"] = (*notes, *fields.get("warnings", ()))
    large = [name for name, item in fields.items() if getattr(item, "size", 0) > _BLOCK]
    if not large:
        return dumps(fields)
    pieces = []
    for name in large:
        pieces += [b',"%b":' % name.encode(), *_in_blocks(fields.pop(name))]
    return b"".join([dumps(fields)[:-1], *pieces, b"}"])


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=_OPTIONS)


def _in_blocks(array: Array) -> list[bytes]:
    """orjson holds the GIL for a whole call, which would stall requests and lease renewals."""
    if array.dtype.kind == "c":
        return [b'{"re":', *_in_blocks(array.real), b',"im":', *_in_blocks(array.imag), b"}"]
    rows = max(_BLOCK * len(array) // array.size, 1)
    pieces = []
    for start in range(0, len(array), rows):
        pieces += [b"," if start else b"[", dumps(array[start : start + rows])[1:-1]]
    return [*pieces, b"]"]


@cache
def _public_names(cls: type) -> tuple[tuple[str, str], ...]:
    names = (field.name for field in dataclasses.fields(cls) if "private" not in field.metadata)
    return tuple((name, name.rstrip("_")) for name in names)


def _public_fields(instance: Any) -> dict[str, Any]:
    return {
        public: value
        for name, public in _public_names(instance.__class__)
        if (value := getattr(instance, name)) is not None or name in NULL_WHEN_ABSENT
    }


def _plain(value: Any) -> Any:
    """A form of `value` that orjson can write."""
    if dataclasses.is_dataclass(value):
        return _public_fields(value)
    if not isinstance(value, np.ndarray | np.generic | complex):
        raise TypeError(f"{type(value).__name__} has no JSON form")
    array = np.asarray(value)
    if array.dtype.kind == "c":
        return {"re": array.real, "im": array.imag}
    if array.ndim == 0 or array.flags.c_contiguous:
        return array.tolist()
    return np.ascontiguousarray(array)
