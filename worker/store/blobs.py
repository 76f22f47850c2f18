"""Large values, kept as lists of chunks so that none blocks Redis or passes its size limits."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from worker.store.connection import Connection, StoreUnavailable

CHUNK = 4 << 20
_SECONDS_STAGED = 600


def as_arguments(
    connection: Connection, name: str, pieces: Sequence[bytes | memoryview], inline: bool = False
) -> dict[str, Any]:
    """A value as script arguments: itself under `name`, or if it is large, where it is staged."""
    if (size := sum(map(len, pieces))) <= CHUNK:
        return {name: b"".join(pieces)}
    return _stage(connection, pieces, size=size, is_inline=1 if inline else None)


def result_arguments(
    connection: Connection, result: bytes | None, inline: bool = False
) -> dict[str, Any]:
    return as_arguments(connection, "result", [result], inline) if result else {}


def _stage(
    connection: Connection, pieces: Iterable[bytes | memoryview], **room: int | None
) -> dict[str, Any]:
    """Writes a value under a key that expires unless a script adopts it.

    Returns the arguments by which the script finds it, and checks that it is whole.
    """
    key = f"stls:staged:{secrets.token_hex(16)}"
    count = 0
    try:
        connection.call("admit", "stage", key=key, seconds=_SECONDS_STAGED, **room)
        for chunk in _chunks(pieces):
            connection.command("RPUSHX", key, chunk)
            count += 1
    except StoreUnavailable:
        with suppress(StoreUnavailable):
            connection.command("UNLINK", key)
        raise
    return {"staged": key, "chunks": count}


def read(connection: Connection, key: str, chunks: int) -> bytearray | None:
    """The value at `key`, or None if it is gone."""
    value = bytearray()
    for index in range(chunks):
        if (chunk := connection.command("LINDEX", key, index)) is None:
            return None
        value += chunk
    return value


class Slices:
    """Reads stretches of a value, and fetches only the chunks that hold them."""

    def __init__(self, connection: Connection, key: str) -> None:
        self._connection = connection
        self._key = key
        self._index, self._chunk = -1, b""

    def read(self, start: int, stop: int) -> bytearray:
        value = bytearray()
        for index in range(start // CHUNK, (stop - 1) // CHUNK + 1):
            if index != self._index:
                self._chunk = self._connection.command("LINDEX", self._key, index) or b""
                self._index = index
            at = index * CHUNK
            value += memoryview(self._chunk)[max(start - at, 0) : stop - at]
        return value


def _chunks(pieces: Iterable[bytes | memoryview]) -> Iterator[memoryview]:
    """Full chunks of large pieces without a copy, and the rest joined."""
    pending = bytearray()
    for piece in (memoryview(whole) for whole in pieces):
        while piece:
            room = CHUNK - len(pending)
            part, piece = piece[:room], piece[room:]
            if len(part) == CHUNK:
                yield part
                continue
            pending += part
            if len(pending) == CHUNK:
                yield memoryview(pending)
                pending = bytearray()
    if pending:
        yield memoryview(pending)
