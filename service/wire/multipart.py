"""Splits a multipart/form-data body into views of its parts, copying none of them."""

import re
from dataclasses import dataclass

from python_multipart.multipart import parse_options_header

from service.intake import Limits, too_large, unreadable
from worker.failures import Failure

_WINDOW = 1 << 22
_LONGEST_HEADERS = 1 << 14
_DISPOSITION = re.compile(rb"^content-disposition:(.*)$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Part:
    name: str
    file_name: str | None
    data: memoryview


def split_parts(body: bytes | bytearray, content_type: str, limits: Limits) -> list[Part]:
    boundary = _options(content_type.encode("latin-1", "replace")).get("boundary")
    if not boundary:
        raise unreadable(
            "Content-Type", "names no boundary; let your HTTP library write this header itself"
        )
    delimiter = b"\r\n--" + boundary.encode()
    if body.startswith(delimiter[2:]):
        at = len(delimiter) - 2
    else:
        at = _find(body, delimiter, 0) + len(delimiter)
    parts: list[Part] = []
    while body[at : at + 2] != b"--":
        if len(parts) == limits.parts:
            raise too_large("body", f"has more than the limit of {limits.parts} parts")
        headers_end = body.find(b"\r\n\r\n", at, at + _LONGEST_HEADERS)
        if headers_end < 0:
            raise _incomplete()
        disposition = _DISPOSITION.search(body[at:headers_end])
        options = _options(bytes(disposition[1])) if disposition else {}
        if "name" not in options:
            raise unreadable("body", f"part {len(parts) + 1} has no name")
        end = _find(body, delimiter, headers_end + 2)
        data = memoryview(body)[headers_end + 4 : end]
        parts.append(Part(options["name"], options.get("filename"), data))
        at = end + len(delimiter)
    return parts


def _options(header: bytes) -> dict[str, str]:
    try:
        options = parse_options_header(header.strip())[1]
    except ValueError:
        return {}
    return {key.decode("latin-1"): value.decode(errors="replace") for key, value in options.items()}


def _find(body: bytes | bytearray, delimiter: bytes, start: int) -> int:
    # In windows, so that other threads get the GIL in between.
    for at in range(start, len(body), _WINDOW):
        if (found := body.find(delimiter, at, at + _WINDOW + len(delimiter))) >= 0:
            return found
    raise _incomplete()


def _incomplete() -> Failure:
    return unreadable(
        "body", "is not complete multipart/form-data: it was cut short, or has another boundary"
    )
