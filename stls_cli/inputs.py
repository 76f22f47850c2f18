"""The files that a command is given."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from stls_cli.exits import CommandError

# Only your own machine is at stake, so this is far above the service's limit.
MOST_ENTRIES = 2_000_000_000


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CommandError.unreadable(error) from None


def or_stdin(path: Path) -> Path:
    return Path("/dev/stdin") if str(path) == "-" else path


def read_result(path: Path) -> dict[str, Any]:
    """From a result, or a whole job as the API and the web page give it. Empty if it is neither."""
    with suppress(ValueError, AttributeError, RecursionError):
        saved = json.loads(read_file(path))
        if isinstance(result := saved.get("result", saved), dict):
            return result
    return {}


def uploads_among(fields: dict[str, Any]) -> dict[str, Path]:
    """The fields given as @FILE."""
    return {name: value for name, value in fields.items() if isinstance(value, Path)}


def read_uploads(
    fields: dict[str, Any],
) -> tuple[list[tuple[str | None, str, bytes]], dict[str, Any]]:
    """Those files, each as its field, name and content; and the other fields."""
    uploads = uploads_among(fields)
    others = {name: value for name, value in fields.items() if name not in uploads}
    return [(name, path.name, read_file(path)) for name, path in uploads.items()], others
