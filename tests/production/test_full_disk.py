"""`stls serve` with its data folder on a file system of 16 MB."""

import os
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from tests.inputs import binary
from tests.jobs import fault, finish, get, post, small_problem
from tests.stack import running_stack, wait_until

QUEUE = {"Prefer": "respond-async"}


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("no file system can be mounted here")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(scope="module")
def stack(disk, tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("log"), data_dir=disk) as stack:
        yield stack


def test_its_own_jobs_are_refused_before_they_fill_the_disk_until_the_log_is_compacted(stack):
    store, first = stack.child("store"), post(stack, small_problem())
    A = np.random.default_rng(0).standard_normal((500, 500))
    problem, refusals, jobs = {"A": binary(A), "y": A[0].tolist(), "lambda": 1e6}, [], []
    for _ in range(12):
        reply = stack.http.post("/v1/solve", json=problem, headers=QUEUE)
        (jobs if reply.is_success else refusals).append(reply.json())
    assert refusals
    assert all("disk is nearly full" in refusal["detail"] for refusal in refusals)
    assert {finish(stack, job)["status"] for job in jobs} == {"succeeded"}
    wait_until(lambda: stack.http.post("/v1/solve", json=problem, headers=QUEUE).is_success)
    assert (stack.child("store"), get(stack, first)) == (store, first)


@pytest.mark.parametrize("restart", [False, True])
def test_results_stay_readable_when_something_else_fills_the_disk(stack, disk, restart):
    stack.wait_until_ready()
    done, seen = post(stack, small_problem()), len(stack.log)
    filler = os.open(disk / "filler", os.O_CREAT | os.O_WRONLY)
    try:
        with suppress(OSError):
            for _ in range(5000):
                os.write(filler, bytes(4096))
        if restart:
            stack.kill_everything()
            stack.start()
        wait_until(lambda: "disk is full" in stack.http.get("/readyz").json().get("detail", ""))
        refused = stack.http.post("/v1/solve", json=small_problem(), headers=QUEUE)
        assert fault(refused)[0] == 503
        assert "disk is full" in post(stack, small_problem())["result"]["warnings"][0]
        assert get(stack, done) == done
        assert stack.log[seen:].count("starting it again") <= 1
    finally:
        os.close(filler)
        (disk / "filler").unlink()
    stack.wait_until_ready()
    assert finish(stack, post(stack, small_problem(), queue=True))["status"] == "succeeded"
