"""Links that hold behind a proxy, which may serve the API under a prefix and another scheme."""

import re
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.routing import Match

# Only a plain path, so that no link can lead to another site.
_PREFIX = re.compile(r"(?:/[\w~%@+-][\w.~%@+-]*)+", re.ASCII)


def prefix_of(request: Request) -> str:
    """What the proxy has taken from the front of the path."""
    prefix = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    return prefix if _PREFIX.fullmatch(prefix) else ""


def without_trailing_slash(request: Request) -> Response | None:
    """A redirect, if that is a route. It is relative, so the caller keeps its scheme and prefix."""
    path = request.scope["path"]
    bare = {**request.scope, "path": path.rstrip("/")}
    routes = request.app.router.routes
    if not path.endswith("/") or all(route.matches(bare)[0] == Match.NONE for route in routes):
        return None
    up = "../" * (len(path) - len(bare["path"]))
    query = request.scope["query_string"].decode("latin-1")
    return RedirectResponse(up + quote(bare["path"].rpartition("/")[2]) + (query and f"?{query}"))
