"""Failures as RFC 9457 problem details: the body of an error reply, and a failed job's `error`."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Self

import orjson

from stls_engine.spec.errors import Code, FieldError, ProblemError, Remedy

MOST_ERRORS = 20

log = logging.getLogger("stls")


class Failure(Exception):
    """Each subclass is one stable `type` with its status."""

    status: ClassVar[int] = 500
    slug: ClassVar[str] = "internal"
    title: ClassVar[str] = "Internal error"
    headers: ClassVar[dict[str, str]] = {}
    code: ClassVar[Code] = "invalid"  # of a field at fault, unless it has its own

    def __init__(self, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = errors

    @classmethod
    def of_fields(cls, errors: Sequence[FieldError]) -> Self:
        first, *others = errors = errors[:MOST_ERRORS]
        more = f" (and {len(others)} more)" if others else ""
        return cls(f"{first.field}: {first.message}{more}", errors)

    @classmethod
    def of_field(
        cls, field: str, message: str, code: Code | None = None, remedy: Remedy | None = None
    ) -> Self:
        return cls.of_fields([FieldError(field, message, code or cls.code, remedy)])

    def to_json(self) -> bytes:
        return orjson.dumps(
            {
                "type": f"urn:stls:error:{self.slug}",
                "title": self.title,
                "status": self.status,
                "detail": _text(self.detail),
                "errors": [asdict(error, dict_factory=_given) for error in self.errors],
            }
        )


def _given(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: _text(v) if isinstance(v, str) else v for name, v in fields if v is not None}


def _text(text: str) -> str:
    """`text` without the lone surrogates that a field's name may bring, and JSON forbids."""
    return text.encode(errors="replace").decode()


class InvalidInput(Failure):
    status, slug, title = 422, "invalid-input", "Invalid input"


class TooLarge(Failure):
    status, slug, title, code = 413, "too-large", "Past a limit", "too-large"


class Unreadable(Failure):
    status, slug, title, code = 400, "unreadable", "Unreadable request", "unreadable"


class UnsupportedMedia(Failure):
    status, slug, title = 415, "unsupported-media-type", "Unsupported media type"
    code = "unreadable"


class WorkerLost(Failure):
    slug, title = "worker-lost", "The job kept losing its worker"

    @classmethod
    def after(cls, attempts: int, cause: str) -> "WorkerLost":
        return cls(
            f"The job was given up after {attempts} attempts; in the last, its worker {cause}. "
            "The usual cause is too little memory: send a smaller problem or give workers more."
        )


class NotSolved(Failure):
    status, slug, title = 503, "not-solved", "The batch ended before this problem"


def explain(error: BaseException, job_id: str = "") -> Failure:
    """What to tell the user about an exception from the engine."""
    if isinstance(error, Failure):
        return error
    if isinstance(error, ProblemError):
        return InvalidInput.of_field(error.field, error.message, error.code, error.remedy)
    if isinstance(error, MemoryError):
        return TooLarge("The solver ran out of memory; send a smaller problem.")
    log.error("job=%s broke the solver", job_id, exc_info=error)
    return Failure(f"The solver failed ({type(error).__name__}); see the log for job {job_id}.")
