"""Keys, limits and overload, on an API with tight settings and no worker."""

import gzip
import http.client
import json
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote

import httpx
import pytest

from tests.jobs import cancel, crawling_problem, fault, get, post, small_problem
from tests.stack import running_stack, wait_until

KEY, OTHER_KEY = "first-secret-key", "second-secret-key"
OTHER = {"Authorization": f"Bearer {OTHER_KEY}"}
SETTINGS = {
    "workers": 0,
    "api_keys": f"{KEY}, {OTHER_KEY}",
    "max_body": "1MB",
    "max_buffered": "1500KB",
    "max_entries": 100_000,
    "max_atoms": 3,
    "max_pending": 2,
    "max_queued": 3,
    "inline_slots": 1,
    "inline_budget": 1,
    "body_timeout": 1,
    "default_time_limit": 50,
    "max_time_limit": 100,
    "log_level": "debug",
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("limits"), **SETTINGS) as stack:
        stack.http.headers["Authorization"] = f"Bearer {KEY}"
        yield stack


@pytest.fixture
def stack(running):
    yield running
    for job in running.http.get("/v1/jobs", params={"status": "queued"}).json()["jobs"]:
        cancel(running, job)


@pytest.mark.parametrize("authorization", ["", "Bearer wrong", f"Basic {KEY}", "Bearer"])
def test_job_and_solve_routes_need_a_key(stack, authorization):
    schema = stack.http.get("/openapi.json").json()
    for path, methods in schema["paths"].items():
        for method in methods:
            url = path.format(id="0", name="small")
            reply = stack.http.request(method, url, headers={"Authorization": authorization})
            is_open = not path.startswith("/v1/") or path.startswith("/v1/examples")
            assert (reply.status_code == 401) != is_open, path
            assert is_open or reply.headers["WWW-Authenticate"] == "Bearer"


def test_a_key_sees_only_its_own_jobs(stack):
    retry = {"Idempotency-Key": "same"}
    job = stack.http.post("/v1/solve", json=small_problem(), headers=retry).json()
    for method, suffix in (("GET", ""), ("GET", "/events"), ("POST", "/cancel"), ("DELETE", "")):
        reply = stack.http.request(method, f"/v1/jobs/{job['id']}{suffix}", headers=OTHER)
        assert reply.status_code == 404
    theirs = stack.http.post("/v1/solve", json=small_problem(), headers=retry | OTHER).json()
    listed = stack.http.get("/v1/jobs", headers=OTHER).json()["jobs"]
    assert [each["id"] for each in listed] == [theirs["id"]] != [job["id"]]
    assert get(stack, job) == job
    assert len(bytes.fromhex(job["id"])) == 16


def test_logs_hold_ids_but_no_data_or_keys(stack):
    job = post(stack, {"A": [[7.654321]], "y": [1.234567], "lambda": 0.1})
    stack.http.post("/v1/solve", json={"A": [[7.654321]], "y": ["1.234567 mg"]})
    assert f"job={job['id']} succeeded" in stack.log
    assert not any(secret in stack.log for secret in (KEY, OTHER_KEY, "7.654321", "1.234567"))
    stored = (stack.settings["data_dir"] / "store").rglob("*.aof")
    assert {KEY.encode() in path.read_bytes() for path in stored} == {False}


def test_only_loopback_listens_and_only_the_owner_reaches_the_store(stack):
    sockets = [each for process in stack.descendants() for each in process.net_connections("inet")]
    listening = {tuple(each.laddr) for each in sockets if each.status == "LISTEN"}
    assert listening == {("127.0.0.1", int(stack.settings["port"]))}
    path = Path(unquote(stack.redis_url.removeprefix("unix://")))
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert stat.S_IMODE((stack.settings["data_dir"] / "store").stat().st_mode) == 0o700


def test_readiness_knows_that_no_worker_is_alive(stack):
    assert fault(stack.http.get("/readyz")) == (503, "unavailable", "workers")


def begin_post(stack, length, body=b""):
    connection = http.client.HTTPConnection("127.0.0.1", int(stack.settings["port"]), timeout=30)
    headers = {"Authorization": f"Bearer {KEY}", "Content-Length": length}
    connection.request("POST", "/v1/solve", body, headers)
    return closing(connection)


def test_a_declared_size_is_refused_before_the_body_is_sent(stack):
    with begin_post(stack, 10**12) as connection, connection.getresponse() as reply:
        assert reply.status == 413
        assert "STLS_MAX_BODY" in json.load(reply)["detail"]


def test_chunked_and_compressed_bodies_have_the_same_limit(stack):
    chunked = stack.http.post("/v1/solve", content=(b" " * 100_000 for _ in range(11)))
    packed = gzip.compress(b" " * 10**7) * 90
    assert len(packed) < 10**6
    unpacked = stack.http.post("/v1/solve", content=packed, headers={"Content-Encoding": "gzip"})
    assert fault(chunked) == fault(unpacked) == (413, "too-large", "body")


def test_a_stalled_body_times_out(stack):
    with begin_post(stack, 10, b"{") as stalled, stalled.getresponse() as reply:
        assert reply.status == 408


def test_arrays_count_against_the_shared_memory_at_their_dense_size(stack):
    sparse = {"shape": [100, 990], "rows": [0], "cols": [0], "values": [1]}
    problem = {"A": sparse, "y": [1] * 100, "lambda": 0.1, "solver": "alternating"}

    def refused_beside_a_large_body():
        with begin_post(stack, 900_000, b" " * 800_000):
            return stack.http.post("/v1/solve", json=problem).status_code == 429

    wait_until(refused_beside_a_large_body)
    wait_until(lambda: stack.http.post("/v1/solve", json=problem).status_code == 200)


def test_limits_count_the_nonzeros_of_a_sparse_matrix_unless_it_must_be_dense(stack):
    sparse = {"shape": [100, 5000], "rows": [0], "cols": [7], "values": [1]}
    problem = {"A": sparse, "y": [1] * 100, "lambda": 0.1}
    assert stack.http.post("/v1/solve", json=problem).json()["result"]["support"] == [7]
    refused = stack.http.post("/v1/solve", json=problem | {"lambda": 0})
    assert refused.status_code == 413
    assert "needs A as a dense 100×5000 matrix" in refused.text


def test_endless_headers_are_cut_off(stack):
    with socket.create_connection(("127.0.0.1", int(stack.settings["port"])), 30) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nCookie: " + b"a" * 70_000)
        assert connection.recv(100).startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (
            {"A": {"shape": [10**6, 10**6], "rows": [0], "cols": [0], "values": [1]}},
            (413, "A.shape"),
        ),
        ({"structure": {"A_atoms": [[[1]]] * 4}}, (413, "structure.A_atoms")),
        ({"options": {"time_limit": 101}}, (422, "options.time_limit")),
    ],
)
def test_the_settings_bound_shapes_atoms_and_run_time(stack, fields, expected):
    reply = stack.http.post("/v1/solve", json={"A": [[1]], "y": [1], "lambda": 1} | fields)
    assert fault(reply)[::2] == expected


def test_deep_nesting_is_refused(stack):
    assert fault(stack.http.post("/v1/solve", content='{"A":' + "[" * 100_000))[0] in (400, 413)


def test_a_job_without_a_time_limit_gets_the_default(stack):
    job = post(stack, small_problem(), queue=True)
    with stack.redis() as redis:
        assert b'"time_limit":50.0' in redis.lindex(f"stls:input:{job['id']}", 0)


def test_a_full_queue_refuses_jobs_but_not_retries_inline_solves_or_another_key(stack):
    def send(key):
        headers = {"Prefer": "respond-async", "Idempotency-Key": f"queue-{key}"}
        return stack.http.post("/v1/solve", json=small_problem(), headers=headers)

    jobs = [send(key).json() for key in range(3)]
    assert fault(refused := send(3)) == (429, "overloaded", None)
    assert int(refused.headers["Retry-After"]) > 0
    assert refused.headers["Queue-Progress"] == "0"
    assert send(0).json() == jobs[0]
    cut_short = post(stack, crawling_problem())
    assert (cut_short["result"]["termination"], get(stack, cut_short)) == ("time_limit", cut_short)
    assert "the queue is full" in cut_short["result"]["warnings"][0]
    theirs = stack.http.post("/v1/batch", json={"problems": [small_problem()]}, headers=OTHER)
    assert theirs.status_code == 202
    assert stack.http.get(theirs.headers["Location"] + "/results").status_code == 404
    stack.http.delete(theirs.headers["Location"], headers=OTHER).raise_for_status()
    assert post(stack, small_problem())["status"] == "succeeded"
    assert stack.http.post(f"/v1/jobs/{jobs[0]['id']}/cancel").json()["status"] == "cancelled"
    assert send(3).status_code == 202


def test_inline_work_is_bounded_while_polls_still_answer(stack):
    done, problem = post(stack, small_problem()), crawling_problem()
    with ThreadPoolExecutor(2) as threads:
        slow = [threads.submit(post, stack, problem) for _ in range(2)]
        wait_until(lambda: stack.metric("stls_pending") == 2)
        refused = stack.http.post("/v1/solve", json=small_problem())
        assert get(stack, done) == done
        assert not any(solve.done() for solve in slow)
    assert fault(refused) == (429, "overloaded", None)
    # With no worker up, a cancel still keeps what the inline solve had found.
    results = [cancel(stack, solve.result())["result"] for solve in slow]
    assert any(result and result["iterations"] > 0 for result in results)


def test_stopping_the_api_moves_an_inline_solve_to_the_queue(stack):
    api = stack.child("api")
    with ThreadPoolExecutor(1) as threads:
        solve = threads.submit(post, stack, crawling_problem())
        wait_until(lambda: stack.metric("stls_pending") == 1)
        api.terminate()
    assert solve.result()["status"] == "queued"

    def found():
        with suppress(httpx.TransportError):
            return stack.child("api") != api and get(stack, solve.result())

    assert wait_until(found)["status"] == "queued"
