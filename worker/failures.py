"""Failures as RFC 9457 problem details: the body of an error reply, and a failed job's `error`."""

import logging
from collections.abc import Sequence
from typing import ClassVar

import orjson

from stls_engine import ProblemError

log = logging.getLogger("stls")


class Failure(Exception):
    """Each subclass is one stable `type` with its status."""

    status: ClassVar[int] = 500
    slug: ClassVar[str] = "internal"
    title: ClassVar[str] = "Internal error"
    headers: ClassVar[dict[str, str]] = {}

    def __init__(self, detail: str, errors: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(detail)
        self.detail = detail
        self.errors = errors

    @classmethod
    def of_field(cls, field: str, message: str) -> "Failure":
        return cls(f"{field}: {message}", [(field, message)])

    def to_json(self) -> bytes:
        errors = [{"field": _text(field), "message": _text(why)} for field, why in self.errors]
        return orjson.dumps(
            {
                "type": f"urn:stls:error:{self.slug}",
                "title": self.title,
                "status": self.status,
                "detail": _text(self.detail),
                "errors": errors,
            }
        )


def _text(text: str) -> str:
    """`text` without the lone surrogates that a field's name may bring, and JSON forbids."""
    return text.encode(errors="replace").decode()


class InvalidInput(Failure):
    status, slug, title = 422, "invalid-input", "Invalid input"


class TooLarge(Failure):
    status, slug, title = 413, "too-large", "Past a limit"


class WorkerLost(Failure):
    slug, title = "worker-lost", "The job kept losing its worker"

    @classmethod
    def after(cls, attempts: int, cause: str) -> "WorkerLost":
        return cls(
            f"The job was given up after {attempts} attempts; in the last, its worker {cause}. "
            "The usual cause is too little memory: send a smaller problem or give workers more."
        )


def explain(error: Exception, job_id: str) -> Failure:
    """What to tell the user about an exception from the engine."""
    if isinstance(error, Failure):
        return error
    if isinstance(error, ProblemError):
        return InvalidInput.of_field(error.field, error.message)
    if isinstance(error, MemoryError):
        return TooLarge("The solver ran out of memory; send a smaller problem.")
    log.error("job=%s broke the solver", job_id, exc_info=error)
    return Failure(f"The solver failed ({type(error).__name__}); see the log for job {job_id}.")
