"""What the client raises."""

from collections.abc import Iterable
from typing import Any


class StlsError(Exception):
    """The base of the client's errors.

    `status` is the HTTP status and `type` the service's stable name for the error; each is None
    where the service gave none. `errors` pairs each field at fault with its message.
    `faults` has the same as dicts, with their `code` and any `remedy`.
    """

    def __init__(
        self,
        detail: str,
        *,
        status: int | None = None,
        type: str | None = None,
        errors: Iterable[tuple[str, str]] = (),
        faults: Iterable[dict[str, Any]] = (),
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status
        self.type = type
        self.errors = tuple(errors)
        self.faults = tuple(faults)

    def __str__(self) -> str:
        lines = [f"{field}: {message}" if field else message for field, message in self.errors]
        if not any(message in self.detail for _, message in self.errors):
            lines.insert(0, self.detail)
        return "\n".join(lines)


class InvalidProblemError(StlsError, ValueError):
    """The problem is unreadable, too large or inconsistent, or has no solution as stated."""


class AccessError(StlsError):
    """The API key is missing or wrong, or the service refuses this caller."""


class JobNotFoundError(StlsError):
    """The job never existed, has expired, was deleted or belongs to another key."""


class UnavailableError(StlsError):
    """The service stayed unreachable or overloaded for as long as the client retried."""


class JobFailedError(StlsError):
    """The job ended without a result, through no fault of its input."""


class JobCancelledError(StlsError):
    """The job was cancelled while it was queued, so it has no result."""


class WaitTimeoutError(StlsError, TimeoutError):
    """The job outlasted the wait. It goes on."""


INPUT_STATUSES = (400, 409, 413, 415, 422)
RETRIED_STATUSES = (408, 429, 502, 503, 504)

_BY_STATUS: dict[int, type[StlsError]] = {
    **dict.fromkeys(INPUT_STATUSES, InvalidProblemError),
    **dict.fromkeys(RETRIED_STATUSES, UnavailableError),
    401: AccessError,
    403: AccessError,
    404: JobNotFoundError,
    500: JobFailedError,
}


def refusal(status: int, problem: dict[str, Any]) -> StlsError:
    """The error for a reply's problem+json object."""
    return _error(_BY_STATUS.get(status, StlsError), {**problem, "status": status})


def failure(problem: dict[str, Any]) -> StlsError:
    """The error for a failed job. A fault in the input has one type, inline or queued."""
    in_input = problem.get("status") in INPUT_STATUSES
    return _error(InvalidProblemError if in_input else JobFailedError, problem)


def _error(kind: type[StlsError], problem: dict[str, Any]) -> StlsError:
    return kind(
        str(problem.get("detail") or problem.get("title")),
        status=problem.get("status"),
        type=problem.get("type"),
        errors=[(error["field"], error["message"]) for error in problem.get("errors") or ()],
        faults=problem.get("errors") or (),
    )
