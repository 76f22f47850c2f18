"""The OpenAPI document. `scripts/openapi` writes it to openapi/openapi.json.

FastAPI supplies the routes and their query parameters. It never sees bodies as types, since the
routes read and write bytes, so those are described here.
"""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from service.examples import EXAMPLES
from service.schema.batches import add_batch_schemas
from service.schema.components import Components, Schema, list_of, nullable, object_of, ref
from service.uploads.reports import Inspection
from stls_engine import Progress
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.spec.errors import FieldError
from worker.forms.batch import BATCH

_ABOUT = """\
Sparse total least squares: minimise ‖[E e]‖² + λ‖x‖₁ subject to y + e = (A + E)x.

A posted problem becomes a job. Local solvers answer at once with 200; global ones answer 202, and
`GET /v1/jobs/{id}?wait=30` brings the result. Besides the forms described here, requests may hold
what R, MATLAB, Julia and Python write by default, such as `[0.1]` for a number.
"""
_LONGEST_EXAMPLE = 20_000
_TEXT: Schema = {"type": "string"}
_WHOLE: Schema = {"type": "integer"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_ERRORS = {
    400: "The body cannot be read: broken JSON, multipart or gzip, or a damaged file.",
    401: "The service has API keys, and none of them was sent.",
    403: "The request comes from a foreign web page, or names a foreign host.",
    404: "There is no such thing; a job may have expired.",
    408: "The body stopped arriving.",
    413: "The request is past one of the service's limits.",
    415: "The body's type or encoding is not supported.",
    422: "A field, parameter or header is invalid; `errors` names it.",
    429: "There is too much work. Try again after `Retry-After`.",
    503: "The job store, or a part of the service, is not ready. Try again after `Retry-After`.",
}
_REQUEST_HEADERS = {
    "Prefer": "`respond-async` queues any problem; `wait=S` waits S seconds for a queued job.",
    "Idempotency-Key": "1 to 255 characters. A repeated key returns the first job.",
}
_PARAMETERS = {
    "id": "The job's id.",
    "name": "The example's name.",
    "wait": "Holds the reply until the job ends or this many seconds pass.",
    "status": "Only the jobs with this status.",
    "limit": "The most jobs, or problems, in one reply.",
    "offset": "The number of the first problem, counted from 0.",
    "fields": "Dotted paths in the result, separated by commas; by default those of its top level.",
    "cursor": "The `next` of the page before.",
}


def build_schema(app: FastAPI) -> dict[str, Any]:
    components = Components()
    _add_replies(components)
    operations = {f"post /v1/{kind}": _submission(kind, components) for kind in APPLICATIONS}
    operations |= {"post /v1/inspect": _inspection(components)}
    operations |= {"post /v1/batch": _batch()} | _batch_operations()
    operations |= _job_operations() | _open_operations()
    paths = get_openapi(title=app.title, version="1", routes=app.routes)["paths"]
    for path, methods in paths.items():
        for method, found in methods.items():
            described = operations[f"{method} {path}"]
            parameters = [*map(_parameter, found.get("parameters", ()))]
            parameters += described.get("parameters", ())
            methods[method] = described | ({"parameters": parameters} if parameters else {})
    key = {"type": "http", "scheme": "bearer", "description": "One of `STLS_API_KEYS`, if set."}
    return {
        "openapi": "3.1.0",
        "info": {"title": app.title, "version": version("stls"), "description": _ABOUT},
        "servers": [{"url": "/"}],
        "paths": paths,
        "components": {
            "schemas": dict(sorted(components.schemas.items())),
            "securitySchemes": {"key": key},
        },
    }


def _parameter(found: Schema) -> Schema:
    schema = found["schema"].get("anyOf", [found["schema"]])[0]  # a query holds no null
    schema = {key: value for key, value in schema.items() if key != "title"}
    described = found | {"schema": schema, "description": _PARAMETERS[found["name"]]}
    return described | ({"example": next(iter(EXAMPLES))} if found["name"] == "name" else {})


def _add_replies(components: Components) -> None:
    at_fault = components.reply(FieldError)
    # Jobs that failed under the first release have no code, and later ones may add codes.
    described = components.schemas["FieldError"]
    described["required"].remove("code")
    codes = ", ".join(described["properties"]["code"].pop("enum"))
    described["properties"]["code"]["description"] = f"Stable. Today one of: {codes}."
    error = {
        "type": _TEXT | {"description": "Stable, such as `urn:stls:error:invalid-input`."},
        "title": _TEXT,
        "status": _WHOLE,
        "detail": _TEXT | {"description": "What to change."},
        "errors": list_of(at_fault),
    }
    components.add("Error", object_of("A problem document of RFC 9457.", error))
    results = [components.reply(kind.result) for kind in APPLICATIONS.values()]
    add_batch_schemas(components, results)
    statuses = ["queued", "running", "succeeded", "failed", "cancelled"]
    job = {
        "id": _TEXT,
        "kind": _TEXT
        | {"enum": [*APPLICATIONS, BATCH], "description": "The route; it decides `result`."},
        "status": _TEXT | {"enum": statuses},
        "solver": _TEXT,
        "attempts": _WHOLE | {"description": "How often it has been started."},
        "created_at": _TIME,
        "started_at": nullable(_TIME),
        "finished_at": nullable(_TIME),
        "expires_at": nullable(_TIME),
        "progress": nullable(components.reply(Progress), ref("BatchProgress")),
        "result": nullable(*results, ref("BatchResult")),
        "error": nullable(ref("Error")),
    }
    components.add("Job", object_of("One problem on its way to a result.", job))
    page = {"jobs": list_of(ref("Job")), "next": nullable(_TEXT)}
    components.add("JobPage", object_of("Newest first; `progress` and `result` are null.", page))
    example = dict.fromkeys(("name", "title", "description", "route", "url"), _TEXT)
    listed = components.add("Example", object_of("Get `url`, and post it to `route`.", example))
    components.add("Examples", object_of("Every example.", {"examples": list_of(listed)}))
    components.add("Health", object_of("The process is alive.", {"status": _TEXT}))
    truth = {"type": "boolean"}
    ready = {"status": _TEXT, "engine": truth, "store": truth, "workers": _WHOLE}
    components.add("Readiness", object_of("The service can solve and queue.", ready))


def _reply(description: str, schema: Schema, media_type: str = "application/json") -> Schema:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def _operation(
    name: str, tag: str, summary: str, replies: dict[int, Schema], errors: tuple[int, ...] = ()
) -> Schema:
    for status in {403, *errors}:
        replies[status] = _reply(_ERRORS[status], ref("Error"), "application/problem+json")
        if status in (429, 503):
            replies[status]["headers"] = {
                "Retry-After": {"description": "Seconds.", "schema": _WHOLE}
            }
    operation = {
        "operationId": name,
        "tags": [tag],
        "summary": summary,
        "responses": {str(status): replies[status] for status in sorted(replies)},
    }
    return operation | ({"security": [{"key": []}, {}]} if 401 in errors else {})


def _submission(kind: str, components: Components) -> Schema:
    problem, summary = APPLICATIONS[kind].problem, APPLICATIONS[kind].interface.summary
    return _posting(kind, summary, components.request(problem), components.upload(problem))


def _batch() -> Schema:
    summary = "Solve many problems as one job, on all the workers"
    return _posting(BATCH, summary, ref("Batch"), ref("BatchUpload"))


def _batch_operations() -> dict[str, Schema]:
    page = {200: _reply("A page of results.", ref("OutcomePage"))}
    binary = _TEXT | {"format": "binary"}
    file = {200: _reply("An .npz file.", binary, "application/octet-stream")}
    errors = (401, 404, 422, 503)
    return {
        "get /v1/jobs/{id}/results": _operation(
            "get_results", "jobs", "Get a page of a batch's results", page, errors
        ),
        "get /v1/jobs/{id}/arrays": _operation(
            "get_arrays", "jobs", "Get a batch's results as arrays", file, (413, *errors)
        ),
    }


def _posting(kind: str, summary: str, request: Schema, upload: Schema) -> Schema:
    location = {"Location": {"description": "Where to ask for the job.", "schema": _TEXT}}
    replies = {
        200: _reply("The job, which has ended.", ref("Job")),
        202: _reply("The job, queued or running.", ref("Job")) | {"headers": location},
    }
    examples = {
        name: {"summary": example.title, "description": example.description, "value": example.body}
        for name, example in EXAMPLES.items()
        if example.route == f"/v1/{kind}" and len(str(example.body)) < _LONGEST_EXAMPLE
    }
    errors = (400, 401, 408, 413, 415, 422, 429, 503)
    return _operation(kind.replace("-", "_"), "problems", summary, replies, errors) | {
        "parameters": [
            {"name": name, "in": "header", "description": about, "schema": _TEXT}
            for name, about in _REQUEST_HEADERS.items()
        ],
        "requestBody": {
            "description": "May be sent with `Content-Encoding: gzip`.",
            "required": True,
            "content": {
                "application/json": {"schema": request, "examples": examples},
                "multipart/form-data": {"schema": upload},
            },
        },
    }


def _inspection(components: Components) -> Schema:
    replies = {200: _reply("What was read.", components.reply(Inspection))}
    summary = "See what is read from files, and solve nothing"
    errors = (400, 401, 408, 413, 415, 422, 429)
    form = {"multipart/form-data": {"schema": components.inspection(list(APPLICATIONS))}}
    body = {"description": "As for a problem's route.", "required": True, "content": form}
    return _operation("inspect", "files", summary, replies, errors) | {"requestBody": body}


def _job_operations() -> dict[str, Schema]:
    def operation(name: str, summary: str, replies: dict[int, Schema], *errors: int) -> Schema:
        return _operation(name, "jobs", summary, replies, (401, 503, *errors))

    page = {200: _reply("A page of jobs.", ref("JobPage"))}
    job = {200: _reply("The job.", ref("Job"))}
    stopped = {
        200: _reply("The job, which has ended.", ref("Job")),
        202: _reply("The job, whose solver is still stopping.", ref("Job")),
    }
    data = _TEXT | {"contentMediaType": "application/json", "contentSchema": ref("Job")}
    event = object_of("One event.", {"event": _TEXT | {"enum": ["progress", "done"]}, "data": data})
    events = {200: _reply("Events `progress`, then one `done`.", event, "text/event-stream")}
    gone = {204: {"description": "It is gone."}}
    return {
        "get /v1/jobs": operation("list_jobs", "List jobs", page, 422),
        "get /v1/jobs/{id}": operation("get_job", "Get a job, or wait for it", job, 404, 422),
        "delete /v1/jobs/{id}": operation("delete_job", "Stop a job and forget it", gone, 404),
        "post /v1/jobs/{id}/cancel": operation(
            "cancel_job", "Stop a job and keep its best answer", stopped, 404
        ),
        "get /v1/jobs/{id}/events": operation("follow_job", "Follow a job's progress", events, 404),
    }


def _open_operations() -> dict[str, Schema]:
    listed = {200: _reply("The examples.", ref("Examples"))}
    example = {200: _reply("A body for the example's route.", {"type": "object"})}
    alive = {200: _reply("It is.", ref("Health"))}
    ready = {200: _reply("It can.", ref("Readiness"))}
    metrics = {200: _reply("In Prometheus's text format.", _TEXT, "text/plain")}
    return {
        "get /v1/examples": _operation("list_examples", "examples", "List examples", listed),
        "get /v1/examples/{name}": _operation(
            "get_example", "examples", "Get an example's problem", example, (404,)
        ),
        "get /healthz": _operation("health", "service", "Is the service alive?", alive),
        "get /readyz": _operation("readiness", "service", "Can it solve and queue?", ready, (503,)),
        "get /metrics": _operation("metrics", "service", "Get the metrics", metrics),
    }
