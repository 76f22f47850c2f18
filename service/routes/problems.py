"""Each application's route, which takes a problem, and the batch's. They answer with a job."""

import logging

from fastapi import APIRouter, Request, Response

from service.http.headers import Preferences, checked_idempotency_key, content_type_to_decode
from service.http.replies import job_reply
from service.jobs.runtime import runtime_of
from stls_engine.applications.registry import APPLICATIONS
from worker.forms.batch import BATCH
from worker.store import Submitter

router = APIRouter()
log = logging.getLogger("stls")


def _route(kind: str) -> None:
    @router.post(f"/v1/{kind}")
    async def submit(request: Request) -> Response:
        return await _submit(request, kind)


for _kind in (*APPLICATIONS, BATCH):
    _route(_kind)


async def _submit(request: Request, kind: str) -> Response:
    runtime, headers = runtime_of(request), request.headers
    owner = runtime.owner(request)
    submitter = Submitter(owner, kind, checked_idempotency_key(headers.get("idempotency-key")))
    prefer = Preferences.parse(headers.getlist("prefer"))
    content_type = content_type_to_decode(headers.get("content-type", ""))
    job = await runtime.submit(request, submitter, content_type, prefer.respond_async)
    log.info("job=%s %s kind=%s solver=%s", job.id, job.status, kind, job.solver)
    if prefer.wait and not job.has_ended:
        job = await runtime.wait_for_end(job, owner, prefer.wait - submitter.age() / 1e6)
    return job_reply(
        await runtime.as_preferred(job, request), request, 200 if job.has_ended else 202
    )
