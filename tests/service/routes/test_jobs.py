"""The job routes, and what monitoring sees."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.jobs import cancel, endless_problem, fault, finish, get, post, small_problem


def test_jobs_are_listed_newest_first_in_pages_without_results(service):
    ids = [post(service, small_problem())["id"] for _ in range(5)]
    first = service.http.get("/v1/jobs", params={"limit": 3}).json()
    second = service.http.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    listed = first["jobs"] + second["jobs"]
    assert [job["id"] for job in listed] == ids[::-1]
    assert {job["result"] for job in listed} == {None}


def test_the_list_filters_by_status(service):
    cancelled = cancel(service, post(service, endless_problem()))
    post(service, small_problem())
    jobs = service.http.get("/v1/jobs", params={"status": "cancelled"}).json()["jobs"]
    assert jobs[0]["id"] == cancelled["id"]
    assert {job["status"] for job in jobs} == {"cancelled"}


def test_wait_ends_with_the_time_or_with_the_job(service):
    job = post(service, endless_problem())
    reply = service.http.get(f"/v1/jobs/{job['id']}", params={"wait": 0.3})
    assert reply.elapsed.total_seconds() >= 0.3
    assert reply.json()["finished_at"] is None
    cancel(service, job)
    job = post(service, endless_problem(time_limit=0.3))
    assert get(service, job, wait=80)["status"] == "succeeded"


def test_events_show_progress_and_then_the_final_state(service):
    job = post(service, endless_problem())
    events = []
    with service.http.stream("GET", f"/v1/jobs/{job['id']}/events") as reply:
        assert reply.headers["Content-Type"].startswith("text/event-stream")
        lines = (line.partition(": ")[2] for line in reply.iter_lines() if line[:1].isalpha())
        for name in lines:
            events.append((name, json.loads(next(lines))))
            if sum(bool(seen["progress"]) for _, seen in events) == 2:
                cancel(service, job)
    assert {name for name, _ in events[:-1]} == {"progress"}
    assert events[-1] == ("done", get(service, job))


def test_cancelling_an_ended_job_changes_nothing(service):
    job = post(service, small_problem())
    assert service.http.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_a_deleted_job_is_gone_from_every_route(service):
    job = post(service, small_problem())
    path = f"/v1/jobs/{job['id']}"
    assert service.http.delete(path).status_code == 204
    for method, suffix in (("GET", ""), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")):
        assert fault(service.http.request(method, path + suffix)) == (404, "not-found", None)
    assert job["id"] not in service.http.get("/v1/jobs").text


@pytest.mark.parametrize(
    ("request_line", "expected"),
    [
        ("GET /v1/jobs?status=done", (422, "invalid-input", "status")),
        ("GET /v1/jobs?limit=0", (422, "invalid-input", "limit")),
        ("GET /v1/jobs?cursor=x", (422, "invalid-input", "cursor")),
        ("GET /v1/jobs/a?wait=nan", (422, "invalid-input", "wait")),
        ("GET /v1/jobs/%ff%00*", (404, "not-found", None)),
        ("GET /v1/examples/none", (404, "not-found", None)),
        ("GET /v2/solve", (404, "not-found", None)),
        ("GET /v1/solve", (405, "method-not-allowed", None)),
    ],
)
def test_bad_requests_get_problem_documents(service, request_line, expected):
    assert fault(service.http.request(*request_line.split())) == expected


def test_health_and_readiness(service):
    assert service.http.get("/healthz").json() == {"status": "ok"}
    ready = service.http.get("/readyz").json()
    assert ready == {"status": "ready", "engine": True, "store": True, "workers": 1}


def test_metrics_count_jobs_and_requests_without_naming_ids(service):
    succeeded = 'stls_jobs_ended_total{status="succeeded"}'
    before = service.metric(succeeded)
    job = finish(service, post(service, small_problem(), queue=True))
    assert service.metric(succeeded) == before + 1
    text = service.http.get("/metrics").text
    families = {family.name: family for family in text_string_to_metric_families(text)}
    routes = {sample.labels["route"] for sample in families["stls_http_request_seconds"].samples}
    assert {"/v1/solve", "/v1/jobs/{id}"} <= routes
    assert job["id"] not in text
