"""A job as users see it."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import orjson

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_EPOCH = datetime.fromtimestamp(0, UTC)


@dataclass(slots=True)
class Job:
    """Times are microseconds since 1970. The last four fields are JSON, passed on unread."""

    id: str
    kind: str
    solver: str
    status: str
    attempts: int
    created: int
    started: int | None = None
    finished: int | None = None
    expires: int | None = None
    progress: bytes | None = None
    result: bytes | bytearray | None = None
    error: bytes | None = None
    view: bytes | None = None  # never stored

    @classmethod
    def from_row(cls, row: list[Any]) -> "Job":
        """From the values that `row` in lua/common.lua returns."""
        texts: list[Any] = [value.decode() for value in row[:4]]
        numbers: list[Any] = [value and int(value) for value in row[4:9]]
        return cls(*texts, *numbers, *row[9:12])

    @property
    def has_ended(self) -> bool:
        return self.finished is not None

    def json_pieces(self) -> tuple[bytes | bytearray, ...]:
        """Its JSON, in pieces that leave the result uncopied."""
        head = {
            "id": self.id,
            "kind": self.kind,
            "status": self.status,
            "solver": self.solver,
            "attempts": self.attempts,
            "created_at": _moment(self.created),
            "started_at": _moment(self.started),
            "finished_at": _moment(self.finished),
            "expires_at": _moment(self.expires),
        }
        opening = orjson.dumps(head, option=orjson.OPT_UTC_Z)[:-1]
        return (
            b'%b,"progress":%b,"result":' % (opening, self.progress or b"null"),
            self.result or b"null",
            b',"view":' + self.view if self.view else b"",
            b',"error":%b}' % (self.error or b"null"),
        )


def _moment(microseconds: int | None) -> datetime | None:
    return None if microseconds is None else _EPOCH + timedelta(microseconds=microseconds)


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)
