"""The stored form of a batch, from which a worker reads only the problems that it solves.

    head's length: u64 | head | an entry for each problem

The head and the entries are in the form of codec.py. Fields go by the dotted paths of their
attributes, and are checked together only when their problem is built.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from stls_engine import Problem, Progress
from stls_engine.spec.arrays import Array
from stls_engine.spec.sparsity import MOST_DENSE, check_dense_size
from worker.forms import codec
from worker.forms.codec import Piece

BATCH = "batch"  # the job's kind
_LENGTH = struct.Struct("<Q")

Fields: TypeAlias = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Entry:
    """How one problem differs from what is common, or why it could not be read."""

    own: Fields = ()
    without: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    error: str | None = None  # JSON


@dataclass(frozen=True)
class Head:
    kind: str
    common: Fields
    ends: Array  # of each entry, in bytes from the start of the first
    time_limit: float | None = None  # for the problems that give none
    most_entries: int = MOST_DENSE  # that a sparse problem may unfold to


@dataclass(frozen=True)
class Span:
    """A part of a batch: the problems from `start` to before `stop`."""

    start: int
    stop: int
    progress: Progress | None = None  # of the first
    interruptions: int = 0  # of the first

    def stored(self) -> bytes:
        return b"".join(codec.dump(self))


def dump_entries(entries: Sequence[Entry]) -> tuple[list[Piece], Array]:
    """Their stored form, and where each ends."""
    stored = [codec.dump(entry) for entry in entries]
    ends = np.cumsum([sum(map(len, pieces)) for pieces in stored])
    return [piece for pieces in stored for piece in pieces], ends


def dump_head(head: Head) -> list[Piece]:
    pieces = codec.dump(head)
    return [_LENGTH.pack(sum(map(len, pieces))), *pieces]


class StoredBatch:
    """`read` gives the stored bytes between two positions."""

    def __init__(self, read: Callable[[int, int], bytearray]) -> None:
        self._read = read
        self._first = _LENGTH.size + int.from_bytes(read(0, _LENGTH.size), "little")
        self.head = codec.load(Head, read(_LENGTH.size, self._first))

    def entry(self, number: int) -> Entry:
        ends = self.head.ends
        start = int(ends[number - 1]) if number else 0
        return codec.load(Entry, self._read(self._first + start, self._first + int(ends[number])))

    def problem(self, cls: type, entry: Entry) -> Any:
        common = {path: value for path, value in self.head.common if path not in entry.without}
        problem = _built(
            cls, {"options.time_limit": self.head.time_limit, **common, **dict(entry.own)}
        )
        if isinstance(problem, Problem):
            check_dense_size(problem, self.head.most_entries)
        return problem


def _built(cls: type, fields: Mapping[str, Any]) -> Any:
    classes = codec.field_classes(cls)
    arguments: dict[str, Any] = {}
    records: dict[str, dict[str, Any]] = {}
    for path, value in fields.items():
        name, _, inner = path.partition(".")
        if name not in classes:
            raise codec.FormatError(f"it uses {name}, from a newer release")
        if inner:
            records.setdefault(name, {})[inner] = value
        else:
            arguments[name] = value
    return cls(**arguments, **{name: _built(classes[name], own) for name, own in records.items()})


def outcome_json(result: bytes | None = None, error: bytes | None = None) -> bytes:
    """One item of a batch's `results`. The store tells a failure by how this begins."""
    return b'{"result":%b,"error":%b}' % (result or b"null", error or b"null")
