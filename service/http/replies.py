"""Jobs as replies. A large result goes out in slices, so the event loop never copies it whole."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from service.http.proxy import prefix_of
from worker.store import Job

PRIVATE = {"Cache-Control": "no-store"}
_JSON = "application/json"
_SLICE = 1 << 20


def job_reply(job: Job, request: Request, status: int = 200) -> Response:
    headers = {"Location": f"{prefix_of(request)}/v1/jobs/{job.id}"} if status == 202 else None
    return large_reply(job.json_pieces(), status, headers)


def large_reply(
    pieces: Sequence[bytes | bytearray],
    status: int = 200,
    headers: dict[str, str] | None = None,
    media_type: str = _JSON,
) -> Response:
    headers = PRIVATE | (headers or {})
    if (size := sum(map(len, pieces))) <= _SLICE:
        return Response(b"".join(pieces), status, headers, media_type)
    headers["Content-Length"] = str(size)
    return StreamingResponse(sliced(pieces), status, headers, media_type)


def page_reply(jobs: Iterable[Job], cursor: int | None) -> Response:
    listed = b",".join(b"".join(job.json_pieces()) for job in jobs)
    following = b"null" if cursor is None else b'"%d"' % cursor
    return Response(b'{"jobs":[%b],"next":%b}' % (listed, following), 200, PRIVATE, _JSON)


async def sliced(pieces: Iterable[bytes | bytearray]) -> AsyncIterator[memoryview]:
    for piece in pieces:
        for start in range(0, len(piece), _SLICE):
            yield memoryview(piece)[start : start + _SLICE]
            await asyncio.sleep(0)  # Sending to a fast reader never suspends.
