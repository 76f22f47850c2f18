"""Checks the store's URL before anything connects. No message quotes it: it may hold a password."""

import inspect
import ssl
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlparse

import redis
from redis.connection import URL_QUERY_ARGUMENT_PARSERS, parse_url

_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_VERSIONS = "771 for TLS 1.2, or 772 for TLS 1.3"


def check_url(url: str) -> None:
    """Raises `ValueError`, with the cause."""
    try:
        cls = parse_url(url.partition("?")[0]).get("connection_class", redis.Connection)
        given = parse_qs(urlparse(url).query)
    except ValueError:
        raise ValueError(
            "must look like redis://:password@host:6379/0, rediss://... or unix:///path, "
            "with special characters percent-encoded"
        ) from None
    for name, (text, *_) in given.items():
        _check_option(name, text, cls)
    try:
        redis.ConnectionPool.from_url(url).make_connection()
    except (ValueError, TypeError, AttributeError, redis.RedisError):
        raise ValueError(f"has a value that does not suit one of {', '.join(given)}") from None


def _options(cls: type) -> set[str]:
    names = (inspect.signature(base.__init__).parameters for base in cls.__mro__)  # type: ignore[misc]
    return {"max_connections"}.union(*names) - {"self", "args", "kwargs", "decode_responses"}


def _check_option(name: str, text: str, cls: type) -> None:
    if name not in _options(cls):
        if name in _options(redis.SSLConnection):
            raise ValueError(f"has the option {name}, which needs a URL that begins with rediss://")
        if meant := get_close_matches(name, _options(redis.SSLConnection), 1):
            raise ValueError(f"has the unknown option {name}; did you mean {meant[0]}?")
        raise ValueError("has an unknown option after its `?`; in a password, write ? as %3F")
    try:
        parse: Any = URL_QUERY_ARGUMENT_PARSERS.get(name, str)
        value = parse(text)
        if name == "ssl_min_version":
            ssl.TLSVersion(value)
    except (ValueError, TypeError):
        wanted = f"; give {_VERSIONS}" * (name == "ssl_min_version")
        raise ValueError(f"has a value that does not suit {name}{wanted}") from None
    if name in _FILES and not Path(text).exists():
        raise ValueError(f"names a file that is not there: {name}={text}")
