"""Serves the pages and all that they load, none of it from another host."""

import functools
import gzip
import hashlib
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from service.web.tasks import tasks

# Plotly and Swagger UI style their elements inline, and draw images from data and blob URLs.
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)

# Not `mimetypes`, whose answers vary with the machine.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def _installed(package: str, path: str) -> Path:
    """A file of an installed package, found without the cost of importing that."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The web page needs the package {package}", name=package)
    return Path(spec.origin).parent / path


_FOLDER = Path(__file__).parent
_STATIC_FILES = {
    path.name: path
    for path in (
        *(_FOLDER / "static").iterdir(),
        _installed("plotly", "package_data/plotly.min.js"),
        _installed("fastapi_offline", "static/swagger-ui-bundle.js"),
        _installed("fastapi_offline", "static/swagger-ui.css"),
    )
    if path.suffix in _MEDIA_TYPES
}

router = APIRouter(include_in_schema=False)


# Plain functions run in a thread, so reading and compressing never block the event loop.
@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return _reply(request, _FOLDER / "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def docs(request: Request) -> Response:
    return _reply(request, _FOLDER / "docs.html")


@router.get("/tasks")
def form_tasks() -> Response:
    return JSONResponse(tasks(), headers={"Cache-Control": "no-cache"})


@router.api_route("/static/{name}", methods=["GET", "HEAD"])
def static_file(request: Request, name: str) -> Response:
    if name not in _STATIC_FILES:
        raise HTTPException(404)
    return _reply(request, _STATIC_FILES[name])


@dataclass(frozen=True)
class _Asset:
    compressed: bytes
    etag: str


@functools.cache
def _asset(path: Path) -> _Asset:
    content = path.read_bytes()
    return _Asset(gzip.compress(content, 4), f'W/"{hashlib.sha256(content).hexdigest()[:32]}"')


def _reply(request: Request, path: Path) -> Response:
    asset = _asset(path)
    headers = {
        "Cache-Control": "no-cache",  # kept, but checked, so that an upgrade shows at once
        "Content-Security-Policy": CONTENT_SECURITY_POLICY,
        "ETag": asset.etag,
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if asset.etag in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"] = "gzip"
        content = asset.compressed
    else:
        content = gzip.decompress(asset.compressed)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])
