"""Requests that are retried for as long as that is safe and useful."""

import contextlib
import itertools
import math
import random
import time
from email.utils import mktime_tz, parsedate_tz
from typing import Any

import httpx

from stls_client.errors import RETRIED_STATUSES, AccessError, StlsError, UnavailableError, refusal

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 4.0
CONNECT_TIMEOUT = 10.0
# An address that has never answered is more likely mistyped than restarting.
PATIENCE_BEFORE_FIRST_ANSWER = 1.0


class Transport:
    """Sends requests that are all safe to repeat: submissions carry an idempotency key."""

    def __init__(self, url: str, api_key: str | None, timeout: float, retry_for: float) -> None:
        self._url = _checked_url(url)
        self._timeout = timeout
        self._retry_for = retry_for
        self._has_answered = False
        self._http = httpx.Client(base_url=self._url, headers=_authorization(api_key))

    @property
    def url(self) -> str:
        """The service's address, without any password that it was given with."""
        return str(self._url.copy_with(userinfo=b"")).rstrip("/")

    def close(self) -> None:
        self._http.close()

    def request(
        self, method: str, path: str, *, held: float = 0, deadline: float = math.inf, **options: Any
    ) -> Any:
        """The reply's JSON, which the service was asked to hold back for up to `held` seconds.

        For a file of arrays, its bytes. No retry starts after `deadline`, on the monotonic clock.
        """
        timeout = httpx.Timeout(self._timeout + held, connect=min(self._timeout, CONNECT_TIMEOUT))
        request = self._http.build_request(method, path, timeout=timeout, **options)
        failing_since = queue_progress = None
        for attempt in itertools.count():
            try:
                response = self._http.send(request)
            except httpx.TransportError as cause:
                error: StlsError = UnavailableError(self._unreachable(cause))
                error.__cause__ = cause
                pause = _backoff(attempt)
            else:
                self._has_answered = True
                if response.status_code not in RETRIED_STATUSES:
                    return self._json(response)
                error = self._refusal(response)
                # A full queue that moves will have room, however long that takes.
                if (moved := response.headers.get("Queue-Progress")) not in (None, queue_progress):
                    failing_since, queue_progress = None, moved
                pause = _retry_after(response) + _backoff(attempt)
            failing_since = failing_since or time.monotonic()
            last_start = min(failing_since + self._patience(), deadline)
            if time.monotonic() + pause > last_start:
                break
            time.sleep(pause)
        raise error

    def _patience(self) -> float:
        if self._has_answered:
            return self._retry_for
        return min(self._retry_for, PATIENCE_BEFORE_FIRST_ANSWER)

    def _unreachable(self, cause: httpx.TransportError) -> str:
        reason = str(cause).rstrip(".") or type(cause).__name__
        return f"No answer from {self.url} ({reason}). Is `stls serve` running there?"

    def _json(self, response: httpx.Response) -> Any:
        if not response.is_success:
            raise self._refusal(response)
        if response.status_code == httpx.codes.NO_CONTENT:
            return None
        if response.url.path.endswith("/arrays") and response.content.startswith(b"PK"):
            return response.content
        with contextlib.suppress(ValueError):
            if isinstance(reply := response.json(), dict) and reply.keys() & {
                "id",
                "jobs",
                "results",
            }:
                return reply
        raise self._foreign(response)

    def _refusal(self, response: httpx.Response) -> StlsError:
        if response.status_code == 404 and "/v1/jobs/" not in response.url.path:
            return self._foreign(response)
        if response.headers.get("Content-Type", "").startswith("application/problem+json"):
            return refusal(response.status_code, response.json())
        if response.status_code in (401, 403, 413, *RETRIED_STATUSES):  # a proxy's own reply
            return refusal(response.status_code, {"detail": self._answered(response)})
        return self._foreign(response)

    def _foreign(self, response: httpx.Response) -> StlsError:
        detail = f"{self._answered(response)}, but not as an stls service does. Check the URL."
        return StlsError(detail, status=response.status_code)

    def _answered(self, response: httpx.Response) -> str:
        return f"{self.url} answered {response.status_code} {response.reason_phrase}"


def _checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise StlsError(f"The service's URL is not valid: {error}") from None
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise StlsError("The service's URL must look like http://host:port or https://host")
    return parsed


def _authorization(api_key: str | None) -> dict[str, str]:
    # A key read from a file ends in a newline; httpx would quote a bad one in its error.
    key = (api_key or "").strip()
    if not (key.isascii() and key.isprintable()):
        raise AccessError("The API key must be printable ASCII text.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _backoff(attempt: int) -> float:
    """Doubles, with jitter so that clients refused together do not return together."""
    return min(FIRST_PAUSE * 2 ** min(attempt, 10), LONGEST_PAUSE) * random.uniform(0.5, 1)


def _retry_after(response: httpx.Response) -> float:
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    date = parsedate_tz(value)
    return max(mktime_tz(date) - time.time(), 0.0) if date else 0.0
