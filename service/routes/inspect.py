"""The route that tells what is read from files, and solves nothing."""

from fastapi import APIRouter, Request, Response

from service.http.replies import PRIVATE
from service.jobs.runtime import runtime_of

router = APIRouter()


@router.post("/v1/inspect")
async def inspect(request: Request) -> Response:
    runtime = runtime_of(request)
    runtime.owner(request)
    report = await runtime.inspect(request, request.headers.get("content-type", ""))
    return Response(report, 200, PRIVATE, "application/json")
