"""Every way a request can fail, each answered as application/problem+json."""

from collections.abc import Mapping
from typing import ClassVar

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.http.proxy import without_trailing_slash
from stls_engine.spec.errors import FieldError
from worker.failures import Failure, InvalidInput, TooLarge, Unreadable
from worker.store import IdempotencyConflict, QueueFull, StoreUnavailable


class Unauthorized(Failure):
    status, slug, title = 401, "unauthorized", "API key needed"
    headers: ClassVar = {"WWW-Authenticate": "Bearer"}


class Forbidden(Failure):
    status, slug, title = 403, "forbidden", "Foreign origin or host"


class NotFound(Failure):
    status, slug, title = 404, "not-found", "Not found"


class MethodNotAllowed(Failure):
    status, slug, title = 405, "method-not-allowed", "Method not allowed"


class Timeout(Failure):
    status, slug, title = 408, "timeout", "The body stopped arriving"
    headers: ClassVar = {"Connection": "close"}


class KeyReused(Failure):
    status, slug, title = 422, "idempotency-conflict", "Idempotency-Key already used"


class Overloaded(Failure):
    status, slug, title = 429, "overloaded", "Too much work"
    headers: ClassVar = {"Retry-After": "2"}


class Unavailable(Failure):
    status, slug, title = 503, "unavailable", "Unavailable for now"
    headers: ClassVar = {"Retry-After": "2"}


def failure_reply(failure: Failure, headers: Mapping[str, str] | None = None) -> Response:
    return Response(
        failure.to_json(), failure.status, headers or failure.headers, "application/problem+json"
    )


def _as_failure(error: Exception) -> Failure:
    match error:
        case Failure():
            return error
        case RequestValidationError():
            fields = [FieldError(str(fault["loc"][1]), fault["msg"]) for fault in error.errors()]
            return InvalidInput.of_fields(fields)
        case HTTPException(status_code=404):
            return NotFound("There is no such route; /docs lists them.")
        case HTTPException(status_code=405):
            return MethodNotAllowed("This route does not take that method; see the Allow header.")
        case HTTPException():
            return Unreadable(error.detail)
        case ClientDisconnect():
            return Unreadable("The connection closed before the body had arrived.")
        case QueueFull():
            return Overloaded("The queue is full (STLS_MAX_QUEUED); try again shortly.")
        case IdempotencyConflict():
            message = "was used for a different problem; give each problem its own key"
            return KeyReused.of_field("Idempotency-Key", message)
        case StoreUnavailable():
            return Unavailable(f"For now {error}; try again shortly.")
        case MemoryError():
            return TooLarge("The service has too little memory for this problem.")
    return Failure("The service failed; its log has the cause.")


async def _handle(request: Request, error: Exception) -> Response:
    is_no_route = isinstance(error, HTTPException) and error.status_code == 404
    if is_no_route and (redirect := without_trailing_slash(request)):
        return redirect
    headers = getattr(error, "headers", None)
    if isinstance(error, QueueFull):
        # While this number grows the queue is moving, and worth the wait.
        headers = Overloaded.headers | {"Queue-Progress": str(error.runs_begun)}
    return failure_reply(_as_failure(error), headers)


def answer_errors(app: FastAPI) -> None:
    app.router.redirect_slashes = False  # Its redirect is to the address that the proxy used.
    expected = (
        Failure,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        QueueFull,
        IdempotencyConflict,
        StoreUnavailable,
        MemoryError,
    )
    # Starlette raises what only the last handler catches again, so that the server logs it.
    for cls in (*expected, Exception):
        app.add_exception_handler(cls, _handle)
