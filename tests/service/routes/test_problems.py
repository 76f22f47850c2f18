"""Posting problems to a service with its default settings."""

import gzip
import io
import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest

from stls_engine.synthetic import gaussian_sample
from tests.data import real_data
from tests.inputs import binary
from tests.jobs import (
    fault,
    finish,
    fit,
    get,
    known_problem,
    post,
    small_problem,
)
from tests.small_problems import REFERENCE_CASES
from tests.stack import wait_until


def test_an_inline_solve_is_stationary_and_can_be_looked_up(service):
    problem = small_problem()
    reply = service.http.post("/v1/solve", json=problem)
    job = reply.json()
    assert (reply.status_code, job["status"], job["attempts"]) == (200, "succeeded", 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"] < job["expires_at"]
    A, y, x = np.array(problem["A"]), np.array(problem["y"]), np.array(job["result"]["x"])
    slope = 2 * (A.T @ (y - A @ x) + fit(problem, x) * x) / (1 + x @ x) / problem["lambda"]
    assert np.abs(slope).max() < 1 + 1e-5
    assert slope[x != 0] == pytest.approx(np.sign(x[x != 0]), abs=1e-5)
    assert get(service, job) == job


def test_classical_tls_gives_slicots_published_solution(service):
    table = np.loadtxt(real_data("MB02MD.dat"), skiprows=3)
    job = post(service, {"A": table[:, :3].tolist(), "y": table[:, 3].tolist(), "lambda": 0})
    assert job["result"]["x"] == pytest.approx([0.5003, 0.8003, 0.2995], abs=5e-5)


@pytest.mark.parametrize("fraction", [1e-4, 1e-3, 1e-2, 1e-1])
def test_collinear_spectra_converge(service, fraction):
    with np.load(real_data("gasoline.npz")) as data:
        A, y = data["X"] - data["X"].mean(axis=0), data["y"].ravel() - data["y"].mean()
    lambda_ = fraction * 2 * np.abs(A.T @ y).max()
    problem = {"A": binary(A), "y": y.tolist(), "lambda": lambda_, "noise": {"A_std": 0.01}}
    result = finish(service, post(service, problem))["result"]
    x = np.array(result["x"])
    residual, variance = y - A @ x, 1 + 1e-4 * x @ x
    slope = 2 * (A.T @ residual + 1e-4 * (residual @ residual) / variance * x) / variance
    assert result["termination"] == "converged"
    assert np.abs(slope).max() == pytest.approx(lambda_, rel=1e-5)


def test_bisection_runs_in_a_worker_and_its_bounds_close_on_the_optimum(service):
    case = next(c for c in REFERENCE_CASES if np.shape(c["A"]) == (6, 10) and "mu" in c)
    problem = known_problem(case, solver="bisection", options={"epsilon": 1e-4})
    reply = service.http.post("/v1/solve", json=problem)
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    widths = []

    def ended():
        job = service.http.get(reply.headers["Location"]).json()
        if (now := job["result"] or job["progress"]) and now["lower_bound"] is not None:
            assert now["lower_bound"] - 1e-9 <= case["optimum"] <= now["objective"] + 1e-9
            widths.append(now["objective"] - now["lower_bound"])
        return job["finished_at"] and job

    job = wait_until(ended, 120)
    assert widths == sorted(widths, reverse=True)
    assert widths[0] > 1e-4 >= widths[-1]
    assert job["result"]["termination"] == "optimal"
    assert fit(problem, job["result"]["x"]) == pytest.approx(case["optimum"], abs=1e-4)
    assert service.solver_process(job).ppid() == service.child("worker").pid


@pytest.mark.parametrize("name", ["sparse-recovery", "toeplitz", "doa", "spectrum-sensing"])
def test_the_queue_gives_the_inline_answer(service, name):
    problem = service.http.get(f"/v1/examples/{name}").json()
    route = f"/v1/{name}" if name in ("doa", "spectrum-sensing") else "/v1/solve"
    queued = post(service, problem, queue=True, route=route)
    assert queued["status"] == "queued"
    inline, queued = (finish(service, job) for job in (post(service, problem, route=route), queued))
    assert inline["status"] == "succeeded"
    assert rounded(queued["result"]) == rounded(inline["result"])


def rounded(result):
    kept = {name: value for name, value in result.items() if name not in ("seconds", "trace")}
    return json.loads(json.dumps(kept), parse_float=lambda text: round(float(text), 5))


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async, wait=60", 'odd; Wait="60"'])
def test_prefer_wait_holds_the_reply(service, prefer):
    problem = known_problem(REFERENCE_CASES[0], solver="branch_and_bound")
    reply = service.http.post("/v1/solve", json=problem, headers={"Prefer": prefer})
    assert reply.status_code == 200
    assert reply.json()["result"]["objective"] == pytest.approx(REFERENCE_CASES[0]["optimum"], 1e-4)


def test_a_problem_without_a_solution_says_why_inline_and_queued(service):
    problem = {"A": [[0.1], [0]], "y": [0, 1], "lambda": 0}
    inline = service.http.post("/v1/solve", json=problem)
    assert fault(inline) == (422, "invalid-input", "lambda")
    queued = finish(service, post(service, problem, queue=True))
    assert (queued["status"], queued["error"]) == ("failed", inline.json())


@pytest.mark.parametrize("prefer", ["", "respond-async"])
def test_racing_retries_get_one_job(service, prefer):
    headers = {"Idempotency-Key": str(uuid4()), "Prefer": prefer}

    def send(problem):
        return service.http.post("/v1/solve", json=problem, headers=headers)

    with ThreadPoolExecutor(8) as threads:
        jobs = [reply.json() for reply in threads.map(send, [small_problem()] * 8)]
    assert len({job["id"] for job in jobs}) == 1
    ended = finish(service, jobs[0])
    assert send(small_problem()).json() == ended
    assert fault(send(small_problem(seed=1))) == (422, "idempotency-conflict", "Idempotency-Key")


@pytest.mark.parametrize(
    "label",
    ["application/x-www-form-urlencoded", "text/plain;charset=UTF-8", "Application/JSON", ""],
)
def test_json_is_read_under_the_labels_that_clients_give_by_default(service, label):
    body = json.dumps(small_problem())
    reply = service.http.post("/v1/solve", content=body, headers={"Content-Type": label})
    assert reply.json()["status"] == "succeeded"


BODY = json.dumps(small_problem()).encode()
GZIP = {"Content-Encoding": "gzip"}


def test_gzip_may_have_several_members(service):
    body = gzip.compress(BODY[:100]) + gzip.compress(BODY[100:])
    assert service.http.post("/v1/solve", content=body, headers=GZIP).status_code == 200


@pytest.mark.parametrize(
    ("body", "headers", "status", "field"),
    [
        (BODY, GZIP, 400, "body"),
        (gzip.compress(BODY)[:-20], GZIP, 400, "body"),
        (gzip.compress(BODY), {}, 400, "body"),
        (BODY, {"Content-Encoding": "br"}, 415, "Content-Encoding"),
        (b"1,2", {"Content-Type": "text/csv"}, 415, "Content-Type"),
        (BODY, {"Idempotency-Key": "k" * 256}, 422, "Idempotency-Key"),
    ],
    ids=["not gzip", "cut gzip", "undeclared gzip", "brotli", "csv", "long key"],
)
def test_bad_headers_and_encodings_are_named(service, body, headers, status, field):
    found, _, at_fault = fault(service.http.post("/v1/solve", content=body, headers=headers))
    assert (found, at_fault) == (status, field)


def test_2000_by_10000_passes_inline_and_queued(service):
    sample = gaussian_sample(2000, 10_000, 20)
    bundle = io.BytesIO()
    np.savez(bundle, A=sample.A, y=sample.y)
    form = {"data": {"lambda": sample.moderate_lambda()}, "files": {"file": ("big.npz", bundle)}}
    inline, queued = (
        finish(service, service.http.post("/v1/solve", headers=headers, **form).json())["result"]
        for headers in ({}, {"Prefer": "respond-async"})
    )
    assert inline["termination"] == queued["termination"] == "converged"
    assert queued["x"] == pytest.approx(inline["x"], abs=1e-5)
    assert np.linalg.norm(inline["x"] - sample.x) < 0.3 * np.linalg.norm(sample.x)


@pytest.mark.parametrize("queue", [False, True])
def test_a_result_of_many_chunks_arrives_whole(service, queue):
    sample = gaussian_sample(1000, 400, 300)
    problem = {"A": binary(sample.A), "y": sample.y.tolist(), "lambda": 1e-4}
    job = finish(service, post(service, problem | {"include": ["perturbation"]}, queue))
    E, e, x = (np.array(job["result"][name]) for name in ("E", "e", "x"))
    assert (sample.A + E) @ x == pytest.approx(sample.y + e)
    events = service.http.get(f"/v1/jobs/{job['id']}/events").text
    assert len(events) > 5e6
    assert json.loads(events.removeprefix("event: done\ndata: ")) == job
