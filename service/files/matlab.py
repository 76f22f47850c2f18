"""MATLAB's .mat files of versions 5 to 7.

`scipy.io.loadmat` is not used: it allocates whatever a file declares, and a damaged file can
crash the process. A child process for it, as version 4 has, would add half a second to every file.
"""

import math
import struct
import zlib
from typing import Any

import numpy as np

from service.files.datasets import dataset_content
from service.files.numpy_files import MOST_VARIABLES
from service.files.source import Source, Unusable
from service.files.sparse_parts import from_compressed_rows
from stls_engine.spec.arrays import Array
from worker.failures import Failure, TooLarge

_CHUNK = 1 << 18
_HEADER = 128
_LONGEST_TEXT = 1 << 18
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STORAGE |= {13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

_OTHER_CLASS = "it is a table, string or other object; save it as a plain matrix"


def _pages_first(array: Array) -> Array:
    """MATLAB stacks matrices along the last axis, numpy along the first."""
    return np.moveaxis(array, -1, 0) if array.ndim == 3 else array


def read_mat(source: Source) -> dict[str, Any]:
    data = memoryview(source.data)
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    variables: dict[str, Any] = {}
    reader = _Reader(source, order)
    at = _HEADER
    try:
        while at < len(data):
            kind, size = struct.unpack_from(f"{order}II", data, at)
            compressed = kind == _COMPRESSED
            stream = _Stream(data[at + 8 * compressed : at + 8 + size], compressed)
            _flatten(*reader.variable(stream, 0), variables)
            at += 8 + size
            if len(variables) > MOST_VARIABLES:
                raise source.error(
                    f"holds more than the limit of {MOST_VARIABLES} variables", TooLarge
                )
    except Failure:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, EOFError, struct.error, zlib.error):
        raise source.damaged(".mat") from None
    variables.pop("", None)  # MATLAB's own store for objects
    return variables


def _flatten(name: str, value: Any, variables: dict[str, Any]) -> None:
    if isinstance(value, dict):
        for key, member in value.items():
            _flatten(f"{name}.{key}", member, variables)
    else:
        variables[name] = value


class _Stream:
    """A variable's bytes, inflated only as far as they are read."""

    def __init__(self, data: memoryview, compressed: bool) -> None:
        self.position = 0
        self._data = data
        self._inflater = zlib.decompressobj() if compressed else None

    def read(self, size: int) -> Array:
        raw = np.empty(size, np.uint8)
        filled = 0
        while filled < size:
            chunk = self._next(min(size - filled, _CHUNK))
            raw.data[filled : filled + len(chunk)] = chunk
            filled += len(chunk)
        self.position += size
        return raw

    def _next(self, most: int) -> bytes | memoryview:
        inflater = self._inflater
        if inflater and inflater.unconsumed_tail:
            return inflater.decompress(inflater.unconsumed_tail, most)
        size = _CHUNK // 8 if inflater else most
        given, self._data = self._data[:size], self._data[size:]
        chunk = inflater.decompress(given, most) if inflater and not inflater.eof else given
        if not (chunk or given) or (inflater and chunk is given):
            raise EOFError
        return chunk


class _Reader:
    def __init__(self, source: Source, order: str) -> None:
        self._source = source
        self._order = order
        self._items_left = 2 * source.intake.limits.atoms

    def variable(self, stream: _Stream, depth: int) -> tuple[str, Any]:
        self._items_left -= 1
        if self._items_left < 0 or depth > self._source.intake.limits.nesting:
            raise self._source.error(
                "has too many cells or fields, or nests them too deeply", TooLarge
            )
        kind, size = struct.unpack(f"{self._order}II", stream.read(8).data)
        if kind != _MATRIX:
            raise ValueError("not a variable")
        if size == 0:
            return "", np.empty((0, 0))
        end = stream.position + size
        flags = int(self._element(stream, 2)[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, self._element(stream, 32)))
        if min(shape, default=0) < 0:
            raise ValueError("negative length")
        name = self._element(stream, 256).tobytes().decode("latin-1")
        value = self._value(stream, flags, shape, depth)
        if flags & 0xFF == _OBJECT and isinstance(value, dict):
            value = dataset_content(self._source, name, value)
        if depth:
            self._source.spend(max(end - stream.position, 0) // 8)
            stream.read(end - stream.position)
        return name, value

    def _value(self, stream: _Stream, flags: int, shape: tuple[int, ...], depth: int) -> Any:
        kind, count = flags & 0xFF, math.prod(shape)
        if kind in _NUMERIC:
            self._source.intake.check_fits(self._source.field, count)
            return _pages_first(self._numbers(stream, flags, count).reshape(shape, order="F"))
        if kind == _SPARSE:
            return self._sparse(stream, flags, shape)
        if kind == _CHAR:
            return (
                self._text(stream, shape) if 0 < count < _LONGEST_TEXT else Unusable("it is text")
            )
        if kind == _CELL:
            return tuple(self.variable(stream, depth + 1)[1] for _ in range(count))
        is_dataset = kind == _OBJECT and self._element(stream, 256).tobytes() == b"dataset"
        if (kind == _STRUCT or is_dataset) and count == 1:
            length = int(self._element(stream, 1)[0])
            packed = self._element(stream, 64 * MOST_VARIABLES).tobytes()
            names = [packed[k : k + length].split(b"\0")[0] for k in range(0, len(packed), length)]
            return {name.decode("latin-1"): self.variable(stream, depth + 1)[1] for name in names}
        return Unusable(_OTHER_CLASS)

    def _text(self, stream: _Stream, shape: tuple[int, ...]) -> Any:
        """One string, or an array of them for a matrix whose rows are padded names."""
        text = "".join(map(chr, self._element(stream, 4 * math.prod(shape)).tolist()))
        rows = shape[0]
        return text if rows == 1 else np.array([text[i::rows].strip() for i in range(rows)])

    def _numbers(self, stream: _Stream, flags: int, most: int) -> Array:
        real = self._element(stream, most)
        if not flags & _COMPLEX_FLAG:
            return real
        numbers = real.astype(np.complex128)
        del real
        numbers.imag = self._element(stream, most)
        return numbers

    def _sparse(self, stream: _Stream, flags: int, shape: tuple[int, ...]) -> Any:
        most = self._source.intake.limits.entries
        rows, starts = self._element(stream, most), self._element(stream, shape[1] + 1)
        # MATLAB declares a logical matrix's values as doubles, but writes bytes. All are 1.
        values = np.ones(len(rows)) if flags & _LOGICAL_FLAG else self._numbers(stream, flags, most)
        return from_compressed_rows(values, rows, starts, shape[::-1]).T

    def _element(self, stream: _Stream, most: int) -> Array:
        """The next run of numbers, of which the variable's shape allows `most`."""
        tag = stream.read(8)
        kind, size = struct.unpack(f"{self._order}II", tag.data)
        small = kind >> 16  # four bytes or fewer are packed into the tag
        dtype = np.dtype(self._order + _STORAGE[kind & 0xFFFF])
        if small:
            numbers = tag[4 : 4 + small].view(dtype)
        elif size // dtype.itemsize > most:
            raise ValueError("more data than the shape declares")
        else:
            self._source.spend(size // dtype.itemsize)
            numbers = stream.read(size + -size % 8)[:size].view(dtype)
        if kind & 0xFFFF == _UTF8:
            return np.array([ord(c) for c in numbers.tobytes().decode(errors="replace")], "u4")
        return numbers
