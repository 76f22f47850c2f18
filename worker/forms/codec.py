"""The stored form of an engine dataclass: a JSON header, then its arrays' raw bytes.

    "STLS" | version: u32 | header length: u64 | header | arrays, each at a multiple of 64

The header holds values, never names of classes or code: the reader takes those from the
annotations of the class it is asked for. A field that the header lacks takes its default, so
later releases may add fields without a new version.
"""

import dataclasses
import hashlib
import json
import math
import struct
from collections.abc import Iterable
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
from scipy import sparse

from stls_engine.spec.arrays import Array
from worker.failures import Failure

VERSION = 1
_MAGIC = b"STLS"
_PREFIX = struct.Struct("<4sIQ")
_ALIGNMENT = 64

T = TypeVar("T")
Piece = bytes | memoryview


class FormatError(Failure):
    """Stored bytes that this release cannot read."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"The stored problem cannot be read: {cause}. Send it again.")


def dump(value: Any) -> list[Piece]:
    """The stored form of `value`, in pieces that share the memory of its arrays."""
    writer = _Writer()
    header = json.dumps(writer.node(value), separators=(",", ":")).encode()
    head = _PREFIX.pack(_MAGIC, VERSION, len(header)) + header
    return [head + _padding(len(head)), *writer.pieces]


def fingerprint(pieces: Iterable[Piece]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()


def load(cls: type[T], stored: bytearray) -> T:
    """The `cls` in `stored`, whose memory its arrays share."""
    if len(stored) < _PREFIX.size or not stored.startswith(_MAGIC):
        raise FormatError("it is missing or damaged")
    _, version, length = _PREFIX.unpack_from(stored)
    if version > VERSION:
        raise FormatError(f"it has format {version}, from a newer release")
    end = _PREFIX.size + length
    arrays = memoryview(stored)[end + len(_padding(end)) :]
    return _read(json.loads(stored[_PREFIX.size : end]), cls, arrays)


def _padding(size: int) -> bytes:
    return bytes(-size % _ALIGNMENT)


class _Writer:
    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self._size = 0

    def node(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            return {"array": self._array(value)}
        if isinstance(value, tuple | list):
            return [self.node(item) for item in value]
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if sparse.issparse(value) and value.format == "csc":
            return {"columns": self.node((value.shape, value.indptr, value.indices, value.data))}
        if sparse.issparse(value):
            coo = value.tocoo()
            return {"sparse": self.node((coo.shape, coo.row, coo.col, coo.data))}
        # Unset fields are left out, so that an older worker can read what does not use them.
        return {
            "fields": {
                field.name: self.node(item)
                for field in dataclasses.fields(value)
                if field.init
                and not ((item := getattr(value, field.name)) is None and field.default is None)
            }
        }

    def _array(self, array: Array) -> dict[str, Any]:
        order: Any = "F" if np.isfortran(array) else "C"
        raw = array.ravel(order).view(np.uint8).data
        place = {"dtype": array.dtype.str, "shape": array.shape, "order": order, "at": self._size}
        padding = _padding(len(raw))
        self.pieces += (raw, padding)
        self._size += len(raw) + len(padding)
        return place


def _read(node: Any, cls: Any, arrays: memoryview) -> Any:
    """The value of `node`; `cls` is the dataclass that its field holds, if any."""
    match node:
        case list():
            return tuple(_read(item, cls, arrays) for item in node)
        case {"array": {"dtype": dtype, "shape": shape, "order": order, "at": at}}:
            return np.frombuffer(arrays, dtype, math.prod(shape), at).reshape(shape, order=order)
        case {"complex": [real, imag]}:
            return complex(real, imag)
        case {"sparse": parts}:
            shape, rows, cols, values = _read(parts, None, arrays)
            return sparse.coo_array((values, (rows, cols)), shape=shape)
        case {"columns": parts}:
            shape, starts, rows, values = _read(parts, None, arrays)
            return sparse.csc_array((values, rows, starts), shape=shape)
        case {"fields": fields}:
            known = field_classes(cls)
            if unknown := fields.keys() - known.keys():
                raise FormatError(f"it uses {min(unknown)}, from a newer release")
            return cls(**{name: _read(item, known[name], arrays) for name, item in fields.items()})
    return node


@cache
def field_classes(cls: type) -> dict[str, Any]:
    """The dataclass that each field holds, or None."""
    return {name: _dataclass_in(hint) for name, hint in get_type_hints(cls).items()}


def _dataclass_in(hint: Any) -> Any:
    if dataclasses.is_dataclass(hint):
        return hint
    return next(filter(None, map(_dataclass_in, get_args(hint))), None)
