"""The application factory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from starlette.middleware.cors import CORSMiddleware

from service import web
from service.http.errors import answer_errors
from service.http.guard import Guard, allowed_origins
from service.http.metrics import MeasureRequests, Metrics
from service.http.proxy import prefix_of
from service.jobs.runtime import Runtime
from service.routes import examples, health, inspect, jobs, problems
from service.schema.openapi import build_schema
from service.settings import Settings


def _document(request: Request) -> JSONResponse:
    return JSONResponse(request.app.openapi() | {"servers": [{"url": prefix_of(request) or "/"}]})


def create_app(settings: Settings | None = None) -> FastAPI:
    """The API. It connects to nothing until its lifespan starts."""
    settings = settings or Settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        runtime = app.state.runtime = Runtime(settings)
        runtime.start()
        yield
        runtime.stop()

    app = FastAPI(title="stls", openapi_url=None, lifespan=lifespan)
    app.state.metrics = Metrics()
    for module in (health, problems, inspect, jobs, examples, web):
        app.include_router(module.router)
    app.openapi = cache(lambda: build_schema(app))  # type: ignore[method-assign]
    # FastAPI's own route would build the document, and its examples, in the event loop.
    app.add_route("/openapi.json", _document)
    answer_errors(app)
    app.add_middleware(Guard, settings)
    if settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=allowed_origins(settings),
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Location", "Queue-Progress", "Retry-After"],
        )
    app.add_middleware(MeasureRequests, app.state.metrics)
    return app
