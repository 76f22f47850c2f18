"""The request headers that the solve and job routes read."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from service.http.errors import Unauthorized
from worker.failures import InvalidInput

_LONGEST_IDEMPOTENCY_KEY = 255
_DEFAULT_LABELS = ("application/x-www-form-urlencoded", "application/octet-stream", "text/plain")


class Keyring:
    """Tells whose request it is. The store sees only a digest of each key."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._owners = frozenset(_digest(key.encode()) for key in keys)

    def owner(self, authorization: str | None) -> str:
        if not self._owners:
            return "anyone"
        scheme, _, key = (authorization or "").partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthorized("Send an API key in the header 'Authorization: Bearer KEY'.")
        # Comparing digests takes a time that says nothing about the keys.
        if (owner := _digest(key.strip().encode("latin-1"))) not in self._owners:
            raise Unauthorized("The API key is not one of this service's.")
        return owner


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:32]


@dataclass(frozen=True, slots=True)
class Preferences:
    """RFC 7240, which says to ignore preferences that are unknown or malformed."""

    respond_async: bool = False
    wait: float = 0
    view: bool = False
    minimal: bool = False  # whether a batch's `results` are left out

    @classmethod
    def parse(cls, headers: list[str]) -> "Preferences":
        if not headers:
            return _NO_PREFERENCES
        words = re.split(r"\s*[,;]\s*", ",".join(headers).strip().lower())
        waits = (re.fullmatch(r'wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)"?', word) for word in words)
        seconds = next((float(wait[1]) for wait in waits if wait), 0)
        return cls("respond-async" in words, seconds, "view" in words, "return=minimal" in words)


_NO_PREFERENCES = Preferences()


def checked_idempotency_key(key: str | None) -> str | None:
    if key is not None and not 0 < len(key) <= _LONGEST_IDEMPOTENCY_KEY:
        message = f"must have 1 to {_LONGEST_IDEMPOTENCY_KEY} characters"
        raise InvalidInput.of_field("Idempotency-Key", message)
    return key


def content_type_to_decode(declared: str) -> str:
    """curl, and others unless told, label JSON as a form or as text."""
    media_type = declared.partition(";")[0].strip().lower()
    return "application/json" if media_type in _DEFAULT_LABELS else declared
