"""Keeps foreign web pages away from a service that trusts whoever can reach it.

A page can make a browser send requests here in two ways: across origins, which `Origin` and
`Sec-Fetch-Site` reveal, or by pointing its own DNS name at this address, which `Host` reveals.
Programs send neither of the first two headers.
"""

import ipaddress
from fnmatch import fnmatchcase
from functools import lru_cache

from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.errors import Forbidden, failure_reply
from service.settings import Settings
from worker.failures import Failure

_PROBES = frozenset({"/healthz", "/readyz"})
# Nobody can register these in the public DNS.
_PRIVATE_NAMES = ("*.localhost", "*.local", "*.internal", "*.svc", "*.home.arpa")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._origins = set(allowed_origins(settings))
        # A foreign page has no key, so with keys any name may lead here.
        names = ("*",) if settings.api_keys else (*settings.allowed_hosts, settings.host)
        self._hosts = (*(_name(name) for name in names), *_PRIVATE_NAMES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and scope["path"] not in _PROBES:
            app = failure_reply(refusal) if (refusal := self._refusal(scope)) else app
        await app(scope, receive, send)

    def _refusal(self, scope: Scope) -> Failure | None:
        headers = dict(scope["headers"])
        host = headers.get(b"host", b"").decode("latin-1")
        if not _is_own_host(host, self._hosts):
            return Forbidden.of_field(
                "Host", "is not a name of this service; add it to STLS_ALLOWED_HOSTS"
            )
        if scope["path"].startswith("/v1/") and self._is_foreign(scope["method"], host, headers):
            return Forbidden.of_field(
                "Origin", "is another site's page; to allow it, add it to STLS_ALLOWED_ORIGINS"
            )
        return None

    def _is_foreign(self, method: str, host: str, headers: dict[bytes, bytes]) -> bool:
        site = headers.get(b"sec-fetch-site")
        # The browser's own verdict also holds behind a proxy that rewrites Host.
        if site == b"same-origin":
            return False
        if (origin := headers.get(b"origin")) is None:
            follows_link = method == "GET" and headers.get(b"sec-fetch-mode") == b"navigate"
            return site not in (None, b"none") and not follows_link
        page = origin.decode("latin-1").lower()
        if page in self._origins or "*" in self._origins:
            return False
        if site is not None:
            return True
        # Over plain HTTP the browser gives no verdict, and a proxy may have rewritten Host. But it
        # sends a header such as this one to another origin only if a preflight has allowed that.
        return page.partition("://")[2] != host.lower() and b"x-requested-with" not in headers


def allowed_origins(settings: Settings) -> list[str]:
    return [origin.lower().rstrip("/") for origin in settings.allowed_origins]


def _name(host: str) -> str:
    """`host` without its port."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return name.lower()


@lru_cache(maxsize=64)
def _is_own_host(host: str, patterns: tuple[str, ...]) -> bool:
    name = _name(host)
    # Without a dot it is localhost, an IPv6 address, or a machine or container nearby.
    if "." not in name or any(fnmatchcase(name.rstrip("."), pattern) for pattern in patterns):
        return True
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
