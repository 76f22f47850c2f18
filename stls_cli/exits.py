"""How a command ends."""

import json
import shlex
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, Self


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    STOPPED_EARLY = 3
    NO_SERVICE = 4
    NO_SUCH_JOB = 5
    TIMED_OUT = 124
    INTERRUPTED = 130
    CLOSED_PIPE = 141


MEANINGS = {
    Exit.OK: "done; a solve converged or is optimal",
    Exit.FAILED: "the job failed, or an output file could not be written",
    Exit.BAD_INPUT: "bad flags, files or problem",
    Exit.STOPPED_EARLY: "a limit or a cancel stopped the solve; its best point is given",
    Exit.NO_SERVICE: "the service is unreachable or overloaded, or refuses the key",
    Exit.NO_SUCH_JOB: "no such job",
    Exit.TIMED_OUT: "--timeout passed; the job goes on",
    Exit.INTERRUPTED: "Ctrl-C",
    Exit.CLOSED_PIPE: "the reader of the output closed its pipe",
}


class CommandError(Exception):
    """Ends the command with a message and no traceback."""

    def __init__(self, *lines: str, code: Exit = Exit.BAD_INPUT) -> None:
        super().__init__(*lines)
        self.lines = lines
        self.code = code

    @classmethod
    def in_fields(cls, errors: Sequence[Mapping[str, Any]]) -> Self:
        """From the `errors` of a problem document."""
        lines = [": ".join(filter(None, (e["field"], e["message"]))) for e in errors]
        # Messages are worded for every way in, so they name fields and not flags.
        match errors[0].get("remedy"):
            case {"field": field, "value": value}:
                lines.append(f"As a flag, that is --set {shlex.quote(f'{field}={value}')}")
            case {"field": "target"}:
                lines.append("As a flag, that is --target COLUMN")
        return cls(*lines)

    @classmethod
    def of(cls, failure: Any) -> Self:
        """From a `Failure` that was raised in this process."""
        return cls.in_fields(json.loads(failure.to_json())["errors"])

    @classmethod
    def unreadable(cls, error: OSError) -> Self:
        return cls(f"cannot read {error.filename}: {error.strerror}")
