"""The files that a command is given."""

from pathlib import Path

from stls_cli.exits import CommandError

# Only your own machine is at stake, so this is far above the service's limit.
MOST_ENTRIES = 2_000_000_000


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CommandError.unreadable(error) from None
