"""Reading, following, cancelling and deleting jobs."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.http.errors import NotFound
from service.http.replies import PRIVATE, job_reply, large_reply, page_reply, sliced
from service.jobs.batches.results import BatchResults
from service.jobs.runtime import found, runtime_of
from worker.store import Job, Status, StoreUnavailable

_SECONDS_BETWEEN_KEEP_ALIVES = 15

Offset = Annotated[int, Query(ge=0, le=10**9)]

router = APIRouter()
log = logging.getLogger("stls")


@router.get("/v1/jobs")
async def list_jobs(
    request: Request,
    status: Status | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,18}$")] = None,
) -> Response:
    runtime = runtime_of(request)
    before = None if cursor is None else int(cursor)
    jobs, following = await runtime.in_thread(
        runtime.jobs.page, runtime.owner(request), status, limit, before
    )
    return page_reply(jobs, following)


@router.get("/v1/jobs/{id}")
async def get_job(
    request: Request, id: str, wait: Annotated[float, Query(ge=0, allow_inf_nan=False)] = 0
) -> Response:
    runtime = runtime_of(request)
    owner = runtime.owner(request)
    job = await runtime.job(id, owner)
    if wait and not job.has_ended:
        job = await runtime.wait_for_end(job, owner, wait)
    return job_reply(await runtime.as_preferred(job, request), request)


@router.get("/v1/jobs/{id}/results")
async def get_results(
    request: Request,
    id: str,
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Response:
    page = await asyncio.to_thread((await _results(request, id)).page, offset, limit)
    return large_reply([page])


@router.get("/v1/jobs/{id}/arrays")
async def get_arrays(
    request: Request,
    id: str,
    fields: str = "",
    offset: Offset = 0,
    limit: Annotated[int | None, Query(ge=1, le=10**9)] = None,
) -> Response:
    names = fields.replace(",", " ").split()
    file = await asyncio.to_thread((await _results(request, id)).arrays, names, offset, limit)
    saved_as = {"Content-Disposition": 'attachment; filename="results.npz"'}
    return large_reply([file], headers=saved_as, media_type="application/octet-stream")


async def _results(request: Request, id: str) -> BatchResults:
    runtime = runtime_of(request)
    return runtime.batch_results(await runtime.job(id, runtime.owner(request)), request)


@router.post("/v1/jobs/{id}/cancel")
async def cancel_job(request: Request, id: str) -> Response:
    runtime = runtime_of(request)
    job = await runtime.cancel(id, runtime.owner(request))
    log.info("job=%s %s after a cancel", job.id, job.status)
    return job_reply(
        await runtime.as_preferred(job, request), request, 200 if job.has_ended else 202
    )


@router.delete("/v1/jobs/{id}", status_code=204)
async def delete_job(request: Request, id: str) -> Response:
    runtime = runtime_of(request)
    found(await runtime.in_thread(runtime.jobs.delete, id, runtime.owner(request)))
    log.info("job=%s deleted", id)
    return Response(status_code=204)


@router.get("/v1/jobs/{id}/events")
async def job_events(request: Request, id: str) -> Response:
    runtime = runtime_of(request)
    owner = runtime.owner(request)
    events = _events(request, await runtime.job(id, owner), owner)
    # nginx would otherwise hold the events back.
    headers = {**PRIVATE, "X-Accel-Buffering": "no"}
    return StreamingResponse(events, headers=headers, media_type="text/event-stream")


async def _events(request: Request, job: Job, owner: str) -> AsyncIterator[bytes | memoryview]:
    """Ends without `done` if the job is deleted or the service stops."""
    runtime, shown, shown_at = runtime_of(request), None, 0.0
    with runtime.changes.watch(job.id, progress_too=True) as watch:
        watch.changed.set()  # It may have changed since it was read.
        while not job.has_ended:
            if job != shown:
                yield b"".join(_event(b"progress", await runtime.as_preferred(job, request)))
                shown, shown_at = job, time.monotonic()
            elif time.monotonic() > shown_at + _SECONDS_BETWEEN_KEEP_ALIVES:
                yield b": waiting\n\n"
                shown_at = time.monotonic()
            await watch.wait()
            if runtime.dispatcher.closing:
                return
            try:
                job = await runtime.job(job.id, owner)
            except StoreUnavailable:
                continue
            except NotFound:
                return
    async for piece in sliced(_event(b"done", await runtime.as_preferred(job, request))):
        yield piece


def _event(name: bytes, job: Job) -> tuple[bytes | bytearray, ...]:
    return (b"event: %b\ndata: " % name, *job.json_pieces(), b"\n\n")
