"""Parses a run of a JSON list: numbers (kind 1), rows of them (2), or complex entries (3)."""

import re
import struct
from typing import Any

import msgspec
import numpy as np

from stls_engine.spec.arrays import Array

# The group that matches is the run's kind.
RUN_START = re.compile(
    rb'([-\d])|(\[\s{0,999}+[-\d])|(\{\s{0,999}+"(?:re|im)"\s{0,999}+:\s{0,999}+[-\d])'
)
GAPPY_RUN_START = re.compile(
    rb'([-\d]|null|NaN|"NA"|"NaN")|(\[\s{0,999}+(?:[-\d]|null|NaN|"NA"|"NaN"))'
    rb'|(\{\s{0,999}+"(?:re|im)"\s{0,999}+:\s{0,999}+[-\dnN])'
)
ROWS_END = re.compile(rb"\]\s{0,999}+\]")


class _Entry(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    re: float
    im: float


class _GappyEntry(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    re: float | None
    im: float | None


_decode_gappy = {
    1: msgspec.json.Decoder(list[float | None]).decode,
    2: msgspec.json.Decoder(list[list[float | None]]).decode,
    3: msgspec.json.Decoder(list[_GappyEntry | None]).decode,
}
_decode_numbers = msgspec.json.Decoder(list[float]).decode
_decode_rows = msgspec.json.Decoder(list[list[float]]).decode
_decode_entries = msgspec.json.Decoder(list[_Entry]).decode


def parse_gappy_run(kind: int, text: bytes) -> Array | None:
    if b"N" in text:
        text = text.replace(b'"NA"', b"null").replace(b'"NaN"', b"null").replace(b"NaN", b"null")
    try:
        items: Any = _decode_gappy[kind](text)
        if kind < 3:
            return np.array(items, np.float64)
    except (msgspec.DecodeError, ValueError):
        return None
    if text.count(b":") != 2 * (len(items) - items.count(None)):  # a key is repeated
        return None
    parts = [(None, None) if entry is None else (entry.re, entry.im) for entry in items]
    return np.array(parts, np.float64).view(np.complex128).ravel()


def parse_run(kind: int, text: bytes) -> Array | None:
    try:
        if kind == 1:
            numbers = _decode_numbers(text)
            return np.fromiter(numbers, np.float64, len(numbers))
        if kind == 2:
            rows = _decode_rows(text)
            pack = struct.Struct(f"{len(rows[0])}d").pack
            packed = bytearray().join([pack(*row) for row in rows])
            return np.ndarray((len(rows), len(rows[0])), np.float64, packed)
        entries = _decode_entries(text)
    except (msgspec.DecodeError, struct.error, UnicodeError):
        return None
    repeats_a_key = text.count(b":") != 2 * len(entries)
    return None if repeats_a_key else np.array([complex(e.re, e.im) for e in entries])
