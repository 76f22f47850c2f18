"""Receiving and unpacking a request's body, within its own limit and that of all together."""

import asyncio
import threading
import zlib
from collections.abc import Iterator

from fastapi import Request
from starlette.requests import ClientDisconnect

from service.files.inflating import PIECE, inflate
from service.http.errors import Overloaded, Timeout
from service.settings import Settings
from worker.failures import Failure, TooLarge, Unreadable, UnsupportedMedia

# Numbers seldom pack tighter than this. What does is measured before it is kept.
_USUAL_RATIO = 16


class BufferBudget:
    """The bytes of all the bodies that are being held."""

    def __init__(self, size: int) -> None:
        self._left = size
        self._lock = threading.Lock()

    def take(self, size: int) -> None:
        with self._lock:
            if size > self._left:
                raise Overloaded("Too many large requests at once (STLS_MAX_BUFFERED); try again.")
            self._left -= size

    def give_back(self, size: int) -> None:
        with self._lock:
            self._left += size


class Body:
    """It counts against the budget until `close`, since the arrays made from it live as long."""

    def __init__(self, settings: Settings, budget: BufferBudget) -> None:
        self._limit = settings.max_body
        self._timeout = settings.body_timeout
        self._budget = budget
        self._data = bytearray()
        self._held = 0
        self._is_packed = False

    async def receive(self, request: Request) -> None:
        encoding = request.headers.get("content-encoding", "").strip().lower()
        self._is_packed = encoding in ("gzip", "x-gzip")
        if not self._is_packed and encoding not in ("", "identity"):
            raise UnsupportedMedia.of_field("Content-Encoding", "must be gzip, or absent")
        if int(request.headers.get("content-length", 0)) > self._limit:
            raise self._too_large()
        more = True
        while more:
            try:
                async with asyncio.timeout(self._timeout):
                    message = await request.receive()
            except TimeoutError:
                raise Timeout(f"No more of the body came for {self._timeout:g} s.") from None
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            self._append(message.get("body", b""))
            more = message.get("more_body", False)

    @property
    def is_large(self) -> bool:
        return len(self._data) * (_USUAL_RATIO if self._is_packed else 1) > PIECE // 4

    def take(self) -> bytearray:
        """The unpacked bytes, of which no reference stays here. Blocking."""
        if self._is_packed:
            self._unpack()
        elif self._data.startswith(b"\x1f\x8b"):
            raise Unreadable.of_field("body", "is gzip; send 'Content-Encoding: gzip' with it")
        data, self._data = self._data, bytearray()
        return data

    def hold(self, size: int) -> None:
        """Raises its share of the budget to `size`."""
        if (more := min(size, self._limit) - self._held) > 0:
            self._budget.take(more)
            self._held += more

    def close(self) -> None:
        self._budget.give_back(self._held)
        self._data, self._held = bytearray(), 0

    def _append(self, chunk: bytes) -> None:
        if len(self._data) + len(chunk) > self._limit:
            raise self._too_large()
        self.hold(len(self._data) + len(chunk))
        self._data += chunk

    def _unpack(self) -> None:
        packed = self._data
        self.close()
        usual = max(_USUAL_RATIO * len(packed), 8 * PIECE)
        for chunk in _inflate(packed):
            if len(self._data) <= usual < len(self._data) + len(chunk):
                self._check_unpacked_size(packed)
            self._append(chunk)

    def _check_unpacked_size(self, packed: bytearray) -> None:
        size = 0
        for chunk in _inflate(packed):
            size += len(chunk)
            if size > self._limit:
                raise self._too_large()

    def _too_large(self) -> Failure:
        return TooLarge.of_field(
            "body",
            f"is past the limit of {self._limit:,} bytes (STLS_MAX_BODY), unpacked; "
            "binary arrays and .npz files are the most compact forms",
        )


def _inflate(packed: bytearray) -> Iterator[bytes]:
    try:
        yield from inflate(packed)
    except zlib.error:
        raise Unreadable.of_field("body", "is not valid gzip, as Content-Encoding says") from None
    except EOFError:
        raise Unreadable.of_field("body", "ends before its gzip stream does") from None
