"""Unpacks gzip, for bodies and for files."""

import zlib
from collections.abc import Iterator

from service.intake import Buffer

PIECE = 1 << 20
# Small, because zlib copies the input that it has not used at each step.
_SLICE = 1 << 16


def inflate(packed: Buffer) -> Iterator[bytes]:
    """The content of one or more gzip members, in pieces of bounded size.

    Raises `zlib.error` if it is damaged, and `EOFError` if it is cut short.
    """
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
    for start in range(0, len(packed), _SLICE):
        pending: Buffer = memoryview(packed)[start : start + _SLICE]
        while pending:
            if inflater.eof:
                inflater = zlib.decompressobj(zlib.MAX_WBITS | 16)
            yield inflater.decompress(pending, PIECE)
            pending = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
    if not inflater.eof:
        raise EOFError
