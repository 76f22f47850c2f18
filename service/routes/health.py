"""What orchestrators and monitoring ask. None of it needs a key."""

import orjson
from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.http.errors import Unavailable
from service.jobs.runtime import runtime_of
from stls_engine.spec.errors import FieldError
from worker.store import StoreUnavailable

router = APIRouter()


@router.get("/healthz")
async def health() -> Response:
    return Response(b'{"status":"ok"}', media_type="application/json")


@router.get("/readyz")
async def readiness(request: Request) -> Response:
    runtime = runtime_of(request)
    faults = [] if runtime.dispatcher.warm.is_set() else [("engine", "the solvers are compiling")]
    try:
        await runtime.in_thread(runtime.jobs.check_room)
        workers = (await runtime.in_thread(runtime.jobs.census)).workers.total()
        if not workers:
            faults.append(("workers", "no worker is alive"))
    except StoreUnavailable as error:
        faults.append(("store", str(error)))
    if faults:
        errors = [FieldError(part, why, "unavailable") for part, why in faults]
        raise Unavailable(f"Not ready: {'; '.join(why for _, why in faults)}.", errors)
    ready = {"status": "ready", "engine": True, "store": True, "workers": workers}
    return Response(orjson.dumps(ready), media_type="application/json")


@router.get("/metrics")
async def metrics(request: Request) -> Response:
    runtime = runtime_of(request)
    try:
        census = await runtime.in_thread(runtime.jobs.census)
    except StoreUnavailable:
        census = None
    text = request.app.state.metrics.render(census, runtime.pending)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
