"""Batches over HTTP, through the client and from the command line, beside single solves."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import stls_engine
from service.examples import EXAMPLES
from stls_cli.main import main
from stls_client import Client, InvalidProblemError
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.synthetic import gaussian_sample
from tests.inputs import binary
from tests.jobs import (
    cancel,
    endless_problem,
    fault,
    finish,
    get,
    post,
    post_batch,
    small_problem,
    wait_for,
)

SAMPLE = gaussian_sample(20, 40, 4)
A, LAMBDA = SAMPLE.A, SAMPLE.moderate_lambda()
Y = SAMPLE.y + 0.01 * np.random.default_rng(0).standard_normal((6, 20))
COMMON = {"A": A.tolist(), "lambda": LAMBDA}


@pytest.fixture(scope="module")
def alone():
    return np.array([stls_engine.solve(stls_engine.Problem(A=A, y=y, lambda_=LAMBDA)).x for y in Y])


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def results(service, **batch):
    job = finish(service, post_batch(service, **batch))
    assert job["status"] == "succeeded", job["error"]
    return job["result"]["results"]


@pytest.mark.parametrize(
    "batch",
    [
        {"common": COMMON, "problems": [{"y": y} for y in Y.tolist()]},
        {"problems": [COMMON | {"y": y} for y in Y.tolist()]},
        {"common": COMMON, "stacked": {"y": Y.tolist()}},
        {"stacked": {"A": binary(np.stack([A] * 6)), "y": binary(Y), "lambda": [LAMBDA] * 6}},
    ],
    ids=["listed", "nothing common", "stacked", "all stacked"],
)
def test_each_form_gives_the_answers_of_single_solves_in_order(service, alone, batch):
    found = results(service, kind="solve", **batch)
    assert [item["error"] for item in found] == [None] * 6
    np.testing.assert_allclose([item["result"]["x"] for item in found], alone, atol=1e-9)


@pytest.mark.parametrize("kind", APPLICATIONS)
def test_every_kind_gives_what_its_route_does(service, kind):
    route = f"/v1/{kind}"
    body = next(example.body for example in EXAMPLES.values() if example.route == route)
    single = finish(service, post(service, body, route=route))["result"]
    first, *others = body.items()
    (item,) = results(service, kind=kind, common=dict(others), problems=[dict([first])])
    timed = dict.fromkeys(("seconds", "trace"))
    assert item["result"] | timed == single | timed


def test_each_problem_s_data_frame_is_read_as_when_it_is_alone(client):
    frame = pd.DataFrame({"heat": A[:, 0], "kiln": ["east", "east", "east", "west"] * 5})
    y = 2 * frame.heat + 3 * (frame.kiln == "west") + 0.01 * A[:, 1]
    (outcome,) = client.batch([{"A": frame, "y": y}], kind="regression").results
    assert outcome.result.column_names == ["heat", "kiln=west"]
    assert outcome.result.x == pytest.approx([2, 3], abs=0.02)


def test_a_bad_problem_fails_alone(service, alone):
    y = Y[0].tolist()
    bad = {
        "y": {},
        "y[2]": {"y": [1, 2, None, *y[3:]]},
        "lamda": {"y": y, "lamda": 1},
        "lambda": {"y": y, "lambda": -1},
        "mu": {"y": y, "mu": 1},
        "options.time_limit": {"y": y, "options": {"time_limit": 1e8}},
        "problems": "text",
    }
    job = finish(service, post_batch(service, common=COMMON, problems=[*bad.values(), {"y": y}]))
    *failed, good = job["result"]["results"]
    assert [item["error"]["errors"][0]["field"] for item in failed] == list(bad)
    assert {(item["result"], item["error"]["status"]) for item in failed} == {(None, 422)}
    assert good["result"]["x"] == pytest.approx(alone[0])
    assert (job["status"], job["result"]["solved"], job["result"]["failed"]) == ("succeeded", 1, 7)


@pytest.mark.parametrize("form", ["problems", "stacked"])
def test_so_does_one_with_an_infinite_number_or_a_null_name(service, alone, form):
    y, names = Y[0].tolist(), list(map(str, range(40)))
    own = {"y": [[np.inf, *y[1:]], y, y], "column_names": [names, [None, *names[1:]], names]}
    listed = [dict(zip(own, values, strict=True)) for values in zip(*own.values(), strict=True)]
    body = json.dumps({"common": COMMON, form: own if form == "stacked" else listed})
    job = finish(service, service.http.post("/v1/batch", content=body).json())
    *failed, good = job["result"]["results"]
    assert [item["error"]["errors"][0]["field"] for item in failed] == ["y[0]", "column_names[0]"]
    assert good["result"]["x"] == pytest.approx(alone[0])


def test_an_empty_field_is_not_taken_for_the_common_one(service):
    common = COMMON | {"y": Y[0].tolist(), "include": ["std"], "options": {"max_iterations": 1}}
    empty, plain = results(
        service, common=common, problems=[{"y": []}, {"include": [], "options": {}}]
    )
    assert empty["error"]["errors"][0]["field"] == "y"
    assert (plain["result"].get("x_std"), plain["result"]["termination"]) == (
        None,
        "iteration_limit",
    )


def test_objects_merge_and_null_takes_a_common_field_away(service):
    common = COMMON | {"y": Y[0].tolist(), "options": {"max_iterations": 1}}
    problems = [
        {"options": {"tolerance": 1e-9}},
        {"options": {"max_iterations": None}},
        {"options": None, "lambda": None, "mu": 0.5},
    ]
    merged, unlimited, bounded = (
        i["result"] for i in results(service, common=common, problems=problems)
    )
    assert (merged["termination"], unlimited["termination"]) == ("iteration_limit", "converged")
    assert np.abs(bounded["x"]).sum() == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("batch", "field"),
    [
        ({"kind": "batch", "problems": [{}]}, "kind"),
        ({"problem": []}, "problem"),
        ({"common": COMMON}, "problems"),
        ({"common": COMMON, "problems": []}, "problems"),
        ({"problems": [{}], "stacked": {"y": [[1]]}}, "stacked"),
        ({"common": {"A": [[1, None]]}, "problems": [{}]}, "common.A[0][1]"),
        ({"common": {"lamda": 1}, "problems": [{}]}, "common.lamda"),
        ({"stacked": {"y": [[1], [2]], "lambda": [1]}}, "stacked.lambda"),
        ({"stacked": {"y": [[1]], "lambda": 1}}, "stacked.lambda"),
    ],
)
def test_a_fault_of_the_whole_is_refused_at_once(service, batch, field):
    assert fault(service.http.post("/v1/batch", json=batch)) == (422, "invalid-input", field)


def test_the_number_of_problems_is_limited(service):
    reply = service.http.post("/v1/batch", json={"stacked": {"y": binary(np.ones((100_001, 1)))}})
    assert fault(reply) == (413, "too-large", "stacked")


def test_a_sparse_problem_may_not_unfold_past_the_limit(client):
    common = {"A": sparse.eye_array(9000, 11_000), "y": np.full(9000, 1j), "lambda_": 1e9}
    dense, kept = client.batch([{"solver": "alternating"}, {}], common=common).results
    assert (dense.error.faults[0]["code"], kept.result.termination) == ("too-large", "converged")


def test_a_cancel_keeps_what_was_finished_and_common_fields_are_stored_once(service):
    quick = {"mu": None, "solver": None, "lambda": 10}
    job = post_batch(service, common=endless_problem(), problems=[quick, {}, *[quick] * 50])
    job = wait_for(service, job, lambda now: now["progress"]["solved"] == 1)
    with service.redis() as redis:
        assert sum(map(len, redis.lrange(f"stls:input:{job['id']}", 0, -1))) < 1.2 * 8 * 150**2
    page = service.http.get(f"/v1/jobs/{job['id']}/results", params={"limit": 2}).json()
    assert page["results"][1] == {"result": None, "error": None}
    ended = cancel(service, job)
    first, cut_short, *others = ended["result"]["results"]
    assert (ended["status"], ended["result"]["termination"]) == ("cancelled", "cancelled")
    assert (first, cut_short["result"]["termination"]) == (page["results"][0], "cancelled")
    assert {item["error"]["type"] for item in others} == {"urn:stls:error:not-solved"}


def test_a_key_finds_its_batch_again_and_a_delete_leaves_nothing(service):
    def send(*problems):
        batch = {"problems": problems}
        return service.http.post("/v1/batch", json=batch, headers={"Idempotency-Key": "batch"})

    problems = small_problem(), endless_problem()
    job = wait_for(service, send(*problems).json(), lambda now: now["progress"]["solved"])
    assert send(*problems).json()["id"] == job["id"]
    assert fault(send(*problems[::-1]))[1] == "idempotency-conflict"
    service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()
    assert finish(service, post(service, small_problem(), queue=True))["status"] == "succeeded"
    with service.redis() as redis:
        assert redis.keys(f"*{job['id']}*") == redis.zrange("stls:part-leases", 0, -1) == []


def test_a_short_job_goes_ahead_of_a_running_batch(service):
    batch = post_batch(service, common=endless_problem(), problems=[{}] * 2)
    wait_for(service, batch, lambda now: now["status"] == "running")
    # Far below the time slice, which is how long it would wait for a single job.
    short = get(service, post(service, small_problem(), queue=True), wait=6)
    assert short["status"] == "succeeded"
    assert cancel(service, batch)["attempts"] == 1


def test_results_come_in_pages_and_as_arrays(service, client, alone):
    problems = [*({"y": y} for y in Y), {"y": [1]}, {"A": A[:, :3], "y": 1j * Y[0], "refit": True}]
    job = client.submit_batch(problems, common={"A": A, "lambda_": LAMBDA})
    whole, path = job.wait(), f"/v1/jobs/{job.id}"
    pages = [service.http.get(f"{path}/results?offset={k}&limit=3").json() for k in (0, 3, 6)]
    assert [page["next"] for page in pages] == [3, 6, None]
    assert [item for page in pages for item in page["results"]] == whole.json["results"]
    assert isinstance(next(job.outcomes(6)).error, InvalidProblemError)
    arrays = job.arrays("x", "termination", "refit.fit", "lambda_")
    np.testing.assert_allclose(arrays["x"][:6], alone, atol=1e-9)
    np.testing.assert_array_equal(arrays["x"][7, :3], whole.results[7].result.x)
    assert np.isnan(arrays["x"][6:, 3:]).all()
    assert np.isnan(arrays["refit.fit"]).tolist() == [True] * 7 + [False]
    assert arrays["solved"].tolist() == (arrays["termination"] == "converged").tolist()
    assert job.arrays(start=1, count=2)["objective"].shape == (2,)
    assert (
        "results"
        not in service.http.get(path, headers={"Prefer": "return=minimal"}).json()["result"]
    )
    assert fault(service.http.get(f"{path}/arrays?fields=objectve"))[0] == 422
    assert (
        fault(service.http.get(f"/v1/jobs/{post(service, small_problem())['id']}/results"))[0]
        == 422
    )


def test_arrays_and_files_may_be_uploaded(service, client, alone, tmp_path):
    np.savetxt(tmp_path / "A.csv", A, delimiter=",")
    np.save(tmp_path / "y.npy", Y[1])
    common = {"A": tmp_path / "A.csv", "lambda_": LAMBDA}
    stacked = client.batch(common=common, stacked={"y": Y})
    np.testing.assert_allclose([each.result.x for each in stacked.results], alone, atol=1e-9)
    (listed,) = client.batch([{"y": tmp_path / "y.npy"}], common=common).results
    assert listed.result.x == pytest.approx(alone[1])
    np.savez(bundle := io.BytesIO(), A=np.stack([A] * 6), y=Y)
    reply = service.http.post(
        "/v1/batch", data={"lambda": LAMBDA}, files={"stacked": bundle.getvalue()}
    )
    assert finish(service, reply.json())["result"]["results"][5]["result"]["x"] == pytest.approx(
        alone[5]
    )


@pytest.mark.parametrize("where", ["here", "service"])
def test_the_command_solves_each_file_and_names_the_bad_one(
    service, alone, tmp_path, capsys, where
):
    np.save(tmp_path / "matrix.npy", A)
    files = [tmp_path / f"draw{k}.csv" for k in range(3)]
    for file, y in zip(files, (Y[0], Y[1, :7], Y[2]), strict=True):
        np.savetxt(file, y)
    words = ["batch", *files, "--set", f"A=@{tmp_path / 'matrix.npy'}", "--lambda", LAMBDA]
    words += ["--out", tmp_path / "all.csv", *["--url", service.url] * (where == "service")]
    assert main(list(map(str, words))) == 1
    printed = capsys.readouterr()
    assert "2 of 3 solved, 1 failed" in printed.out
    assert f"error: {files[1]}: " in printed.err
    rows = list(csv.DictReader(io.StringIO((tmp_path / "all.csv").read_text("utf-8-sig"))))
    assert [bool(row["error"]) for row in rows] == [False, True, False]
    assert [float(rows[2][f"x_{j}"]) for j in range(40)] == pytest.approx(alone[2])


def test_a_detached_batch_of_tables_is_collected_later(service, alone, tmp_path, capsys):
    header = ",".join([*(f"a{j}" for j in range(40)), "conc"])
    np.savetxt(
        table := tmp_path / "t.csv", np.c_[A, Y[0]], delimiter=",", header=header, comments=""
    )
    url = ["--url", service.url]
    flags = ["--target", "conc", "--lambda", str(LAMBDA), "--detach"]
    assert main(["batch", *[str(table)] * 2, *flags, *url]) == 0
    assert main(["jobs", "wait", capsys.readouterr().out.strip(), "--json", *url]) == 0
    result = json.loads(capsys.readouterr().out)["results"][1]["result"]
    assert (result["x"], result["column_names"][39]) == (pytest.approx(alone[0]), "a39")
