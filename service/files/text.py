"""Bytes as a file, and as lines of text in whichever encoding they have."""

import codecs
import io
from collections.abc import Iterator
from typing import Any

from service.intake import Buffer, invalid, quoted, too_large, unreadable

LONGEST_LINE = 1 << 23
FALLBACK_ENCODING = "cp1252"

_CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class BufferFile(io.RawIOBase):
    """A file over a buffer. `io.BytesIO` would copy it."""

    def __init__(self, data: Buffer) -> None:
        self._data = memoryview(data)
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max((0, self._at, len(self._data))[whence] + offset, 0)
        return self._at

    def read(self, size: int = -1) -> bytes:
        return bytes(self._take(len(self._data) if size < 0 else size))

    def readinto(self, buffer: Any) -> int:
        chunk = self._take(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def _take(self, size: int) -> memoryview:
        chunk = self._data[self._at : self._at + size]
        self._at += len(chunk)
        return chunk


def detect_encoding(data: Buffer) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    head = bytes(data[:64])
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[zeros::2].count(0) > len(head) // 4 and 0 not in head[others::2]:
            return encoding
    return None


def choose_encoding(data: Buffer, requested: str | None) -> str:
    if marked := detect_encoding(data):
        return marked
    if requested is None:
        return "utf-8" if _is_utf8(memoryview(data)) else FALLBACK_ENCODING
    try:
        b"1\n".decode(requested, "replace")
    except (LookupError, ValueError):
        raise invalid("encoding", f"{quoted(requested)} is not a known text encoding") from None
    return requested


def numbered_lines(data: Buffer, encoding: str, field: str) -> Iterator[tuple[int, str]]:
    """Each line with its number from 1, and without its end."""
    errors = "replace" if encoding == FALLBACK_ENCODING else "strict"
    number = 0
    with io.TextIOWrapper(io.BufferedReader(BufferFile(data)), encoding, errors) as stream:
        try:
            while line := stream.readline(LONGEST_LINE):
                number += 1
                if len(line) == LONGEST_LINE:
                    raise too_large(
                        field, f"row {number} is longer than {LONGEST_LINE:,} characters; send .npy"
                    )
                # Joined files repeat the byte-order mark; DOS ends a file with Ctrl-Z.
                yield number, line.rstrip("\n\x1a\0").lstrip("\ufeff")
        except UnicodeError:
            raise unreadable(field, f"is not valid {encoding}; save it as UTF-8") from None


def _is_utf8(data: memoryview) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
    except UnicodeDecodeError:
        return False
    return True
