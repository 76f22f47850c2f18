"""JSON text to Python values, with each list of numbers as an array.

msgspec parses the numbers, a window at a time, so that no step holds the GIL for long. The few
other tokens are walked here: no library both allows a bare NaN, which deserves its own message,
and reports repeated keys, and stops at a limit before the memory is spent.
"""

import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.files.text import detect_encoding
from service.intake import Intake, excerpt, invalid, too_large, unreadable
from service.wire.json_runs import GAPPY_RUN_START, ROWS_END, RUN_START, parse_gappy_run, parse_run
from service.wire.values import LongText, not_a_number
from stls_engine.spec.arrays import Array
from worker.failures import Failure

WINDOW = 1 << 18

# Every repetition is bounded, since a match holds the GIL.
_SPACE = re.compile(rb"[ \t\r\n]{0,999999}+")
_KEY = re.compile(rb'[ \t\r\n]{0,999999}+"(\w{1,64})"[ \t\r\n]{0,999999}+:[ \t\r\n]{0,999999}+')
_SEPARATOR = re.compile(rb"[ \t\r\n]{0,999999}+([,\]}])[ \t\r\n]{0,999999}+")
_NUMBER = re.compile(rb"-?(?:0|[1-9]\d{0,400})((?:\.\d{1,2000})?(?:[eE][+-]?\d{1,9})?)(?![\w.])")
_WORD = re.compile(rb"true|false|null|NaN|-?Inf(?:inity)?")
_WORDS = {b"true": True, b"false": False, b"null": None}
_STRING_PIECE = re.compile(rb'(?:[^"\\]++|\\u[0-9a-fA-F]{4}|\\[^u])*+')
_NEXT_NUMBER = re.compile(rb"\s?,\s{0,999}+[-\d]")
_R_GAPS = ("NA", "NaN", "Inf", "-Inf")


@dataclass(frozen=True)
class _Run:
    """Consecutive items of a list, parsed together."""

    items: Array


def read_json(
    text: bytes | bytearray,
    intake: Intake,
    field: str = "body",
    gaps: Collection[str] = (),
    unjudged: Collection[str] = (),
) -> Any:
    """The value of `text`. `field` names it in errors.

    Inside the arrays at the dotted paths `gaps`, null, NaN and "NA" become NaN. Elsewhere a list's
    missing or infinite number is an error, but for the members `unjudged` of the outermost object.
    """
    encoding = detect_encoding(text) if text[:2] != b'{"' else None
    start = 3 if encoding == "utf-8-sig" else 0
    if encoding and not start:
        try:
            text = text.decode(encoding).encode()
        except UnicodeError:
            raise unreadable(field, "is not text; send JSON in UTF-8") from None
    return _Reader(text, intake, field, gaps, unjudged).document(start)


class _Reader:
    def __init__(
        self,
        text: bytes | bytearray,
        intake: Intake,
        field: str,
        gaps: Collection[str],
        unjudged: Collection[str],
    ) -> None:
        self._gaps, self._unjudged = gaps, unjudged
        self._gappy = False  # whether the reader is inside one of those arrays
        self._text = text
        self._view = memoryview(text)
        self._intake = intake
        self._field = field
        self._values_left = intake.limits.values
        self._path: list[str | int] = []
        # Where each kind of run may be tried again after one failed; this keeps the time linear.
        self._retry_at = [0, 0, 0, 0]

    def document(self, start: int) -> Any:
        start = self._skip(start)
        if start == len(self._text):
            raise unreadable(self._field, "is empty; send a problem as JSON")
        value, end = self._value(start)
        if self._skip(end) < len(self._text):
            raise self._broken(end, "nothing more after the value")
        return value

    def _value(self, at: int) -> tuple[Any, int]:
        self._count(1)
        first = self._text[at : at + 1]
        if first == b"[" or first == b"{":
            if len(self._path) >= (most := self._intake.limits.nesting):
                raise too_large(self._where(), f"is nested past the limit of {most} levels")
            outside = self._gappy
            self._gappy = outside or (bool(self._gaps) and self._dotted() in self._gaps)
            self._path.append("")
            parsed = self._list(at + 1) if first == b"[" else self._object(at + 1)
            self._path.pop()
            self._gappy = outside
            return parsed
        if first == b'"':
            text, end = self._string(at + 1)
            return math.nan if self._gappy and text in ("NA", "NaN") else text, end
        if number := _NUMBER.match(self._text, at):
            whole = not number[1] and len(number[0]) < 20
            return int(number[0]) if whole else float(number[0]), number.end()
        if word := _WORD.match(self._text, at):
            name = b"NaN" if self._gappy and word[0] == b"null" else bytes(word[0])
            return _WORDS[name] if name in _WORDS else float(name), word.end()
        raise self._broken(at, "a value")

    def _object(self, at: int) -> tuple[dict[str, Any], int]:
        members: dict[str, Any] = {}
        at = self._skip(at)
        if self._text[at : at + 1] == b"}":
            return members, at + 1
        while True:
            self._path[-1] = ""
            key, at = self._key(at)
            self._path[-1] = key
            if key in members:
                raise invalid(self._where(), "is given twice")
            members[key], at = self._value(at)
            closed, at = self._separator(at, b"}")
            if closed:
                return members, at

    def _key(self, at: int) -> tuple[str, int]:
        if plain := _KEY.match(self._text, at):
            return plain[1].decode(), plain.end()
        if self._text[at : at + 1] != b'"':
            raise self._broken(at, "a field name in double quotes")
        key, end = self._string(at + 1)
        if isinstance(key, LongText):
            raise self._broken(at, "a shorter field name")
        end = self._skip(end)
        if self._text[end : end + 1] != b":":
            raise self._broken(end, "':'")
        return key, self._skip(end + 1)

    def _list(self, at: int) -> tuple[Any, int]:
        pieces: list[Any] = []
        at = self._skip(at)
        if self._text[at : at + 1] == b"]":
            return pieces, at + 1
        length = 0
        while True:
            self._path[-1] = length
            piece, at = self._run(at) or self._value(at)
            if type(piece) is not _Run and self._is_gap(piece, pieces, at):
                raise not_a_number(self._where(), piece)
            pieces.append(piece)
            length += len(piece.items) if type(piece) is _Run else 1
            closed, at = self._separator(at, b"]")
            if closed:
                return self._joined(pieces), at

    def _is_gap(self, item: Any, before: list[Any], end: int) -> bool:
        """Whether it is a missing number. A large array may hold millions, so the first is told."""
        if self._path[0] in self._unjudged:
            return False
        if isinstance(item, str) and item in _R_GAPS:
            after_number = bool(before) and isinstance(before[-1], _Run | int | float)
            return after_number or bool(_NEXT_NUMBER.match(self._text, end))
        if isinstance(item, float):
            return math.isinf(item) or (math.isnan(item) and not self._gappy)
        return item is None

    def _run(self, at: int) -> tuple[_Run, int] | None:
        """The numbers, rows of numbers or complex entries in the next window, if all are sound."""
        start = (GAPPY_RUN_START if self._gappy else RUN_START).match(self._text, at)
        if start is None or at < self._retry_at[kind := start.lastindex or 0]:
            return None
        stop = at + WINDOW
        if kind == 2:
            last = ROWS_END.search(self._text, at, stop)
            end = last.start() + 1 if last else self._text.rfind(b"]", at, stop) + 1
        elif (end := self._text.find(b"]", at, stop)) < 0:
            end = self._text.rfind(b"," if kind == 1 else b"}", at, stop) + (kind == 3)
        items = None
        if end > at:
            parse = parse_gappy_run if self._gappy else parse_run
            items = parse(kind, b"".join((b"[", self._view[at:end], b"]")))
        if items is None:
            self._retry_at[kind] = end if end > at else stop
            return None
        self._intake.spend(self._top_field(), items.nbytes // 8)
        return _Run(items), end

    def _joined(self, pieces: list[Any]) -> Array | list[Any]:
        runs = [piece.items for piece in pieces if type(piece) is _Run]
        if len(runs) == len(pieces) and all(run.shape[1:] == runs[0].shape[1:] for run in runs):
            return runs[0] if len(runs) == 1 else np.concatenate(runs)
        # An item taken out of a run becomes an object many times its size.
        self._intake.spend(self._top_field(), 4 * sum(len(run) * run.ndim**2 for run in runs))
        return [item for p in pieces for item in (p.items if type(p) is _Run else (p,))]

    def _string(self, at: int) -> tuple[str | LongText, int]:
        pieces: list[bytes | memoryview] = []
        end = at
        while True:
            start, stop = end, min(end + WINDOW, len(self._text))
            end = quote if (quote := self._text.find(b'"', start, stop)) >= 0 else stop
            escaped = self._text.find(b"\\", start, end) >= 0
            if escaped:
                end = _STRING_PIECE.match(self._text, start, stop).end()  # type: ignore[union-attr]
            closed = self._text[end : end + 1] == b'"'
            if closed and not pieces:
                return self._unescaped(start, end), end + 1
            if end == start and not closed:
                raise self._broken(end, "a valid escape or a closing quote")
            piece = self._view[start:end]
            pieces.append(
                self._unescaped(start, end).encode(errors="replace") if escaped else piece
            )
            if closed:
                return LongText(pieces), end + 1

    def _unescaped(self, start: int, end: int) -> str:
        try:
            text = str(self._view[start:end], "utf-8")
            if "\\" in text:
                text = json.loads(f'"{text}"', strict=False)
                text.encode()  # refuses half a surrogate pair
        except ValueError:
            raise self._broken(start, "text in UTF-8 with valid escapes") from None
        return text

    def _separator(self, at: int, closer: bytes) -> tuple[bool, int]:
        match = _SEPARATOR.match(self._text, at)
        if match is None or match[1] not in (b",", closer):
            raise self._broken(at, f"',' or '{closer.decode()}'")
        return match[1] == closer, match.end()

    def _skip(self, at: int) -> int:
        return _SPACE.match(self._text, at).end()  # type: ignore[union-attr]

    def _count(self, values: int) -> None:
        self._values_left -= values
        if self._values_left < 0:
            raise too_large(
                self._top_field(),
                f"takes the request past the limit of {self._intake.limits.values:,} JSON values "
                "other than the numbers in arrays; send large arrays as numbers or in binary",
            )

    def _top_field(self) -> str:
        first = self._path[0] if self._path else None
        return excerpt(first) if first and isinstance(first, str) else self._field

    def _dotted(self) -> str:
        outer = [self._field] * (self._field not in ("body", "problem"))
        return ".".join([*outer, *(step for step in self._path if isinstance(step, str))])

    def _where(self) -> str:
        steps = (
            f"[{s}]" if isinstance(s, int) else f".{excerpt(s)}" for s in self._path if s != ""
        )
        path = "".join(steps)
        if self._field in ("body", "problem") and path.startswith("."):
            return path[1:]
        return self._field + path

    def _broken(self, at: int, expected: str) -> Failure:
        at = self._skip(at)
        line = self._text.count(b"\n", 0, at) + 1
        column = at - self._text.rfind(b"\n", 0, at)
        ends = ", but the text ends" * (at >= len(self._text))
        return unreadable(
            self._where(),
            f"is not valid JSON at line {line}, column {column}: expected {expected}{ends}",
        )
