"""Real signals to real processes. Each test leaves the stack running and idle."""

import signal
import time
from contextlib import contextmanager

import pytest

from tests.jobs import (
    cancel,
    crawling_problem,
    endless_problem,
    fault,
    finish,
    get,
    in_progress,
    post,
    post_batch,
    small_problem,
    wait_for,
)
from tests.stack import is_alive, running_stack, wait_until

LEASE = 2


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    # Too long for a socket, and with characters that mean something in a URL.
    folder = tmp_path_factory.mktemp("faults") / f"jobs ü #1 100% {'long ' * 20}path"
    with running_stack(folder, lease=LEASE, time_slice=0.5, inline_budget=0.5) as stack:
        yield stack


@pytest.fixture
def stack(running):
    running.wait_until_ready()
    yield running
    for status in ("queued", "running"):
        for job in running.http.get("/v1/jobs", params={"status": status}).json()["jobs"]:
            cancel(running, job)


def assert_goes_on_from(before, result):
    saved = before["progress"]
    assert result["objective"] <= saved["objective"] * (1 + 1e-9)
    assert result["seconds"] > saved["seconds"]
    assert result["trace"][0]["seconds"] == saved["trace"][0]["seconds"]
    if saved["lower_bound"] is not None:
        assert result["lower_bound"] >= saved["lower_bound"]


def solves_in_the_queue(stack):
    return finish(stack, post(stack, small_problem(), queue=True))["status"] == "succeeded"


@pytest.mark.parametrize("victim", ["solver process", "worker"])
def test_a_killed_workers_job_goes_on_from_its_best_point(stack, victim):
    before = in_progress(stack, post(stack, endless_problem()))
    solver = stack.solver_process(before)
    (stack.child("worker") if victim == "worker" else solver).kill()
    in_progress(stack, before, attempts=2)
    assert not is_alive(solver)
    assert_goes_on_from(before, cancel(stack, before)["result"])


def test_a_job_that_keeps_killing_its_worker_fails_after_three_attempts(stack):
    job = post(stack, endless_problem())
    for attempt in (1, 2, 3):
        line = f"job={job['id']} running kind=solve attempt={attempt}"
        wait_until(lambda line=line: line in stack.log)
        stack.solver_process(job).kill()
    job = finish(stack, job)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert job["error"]["type"] == "urn:stls:error:worker-lost"
    assert "3 attempts" in job["error"]["detail"]
    assert solves_in_the_queue(stack)


def test_a_job_far_longer_than_its_lease_and_slice_runs_once(stack):
    # With max_iterations it offers no part to a killed worker that still counts as idle.
    job = finish(stack, post(stack, endless_problem(time_limit=2 * LEASE, max_iterations=10**9)))
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    assert job["result"]["termination"] == "time_limit"
    assert stack.log.count(f"job={job['id']} running") == 1


def test_a_worker_that_wakes_after_losing_its_job_cannot_change_it(stack):
    job = in_progress(stack, post(stack, endless_problem()))
    solver = stack.solver_process(job)
    solver.suspend()
    try:
        job = wait_for(stack, job, lambda now: now["status"] == "queued")
        ended = cancel(stack, job)
    finally:
        solver.resume()
    wait_until(lambda: f"job={job['id']} left to another run" in stack.log)
    assert get(stack, job) == ended
    assert ended["result"]["termination"] == "cancelled"
    assert_goes_on_from(job, ended["result"])


@pytest.mark.parametrize("victim", ["api", "store", "supervisor"])
def test_no_job_is_lost_to_a_kill(stack, victim):
    done = post(stack, small_problem())
    running = in_progress(stack, post(stack, endless_problem(time_limit=1.5)))
    queued = post(stack, small_problem(), queue=True)
    doomed = stack.descendants() if victim == "supervisor" else [stack.child(victim)]
    (stack.process if victim == "supervisor" else doomed[0]).kill()
    wait_until(lambda: not any(map(is_alive, doomed)))  # The supervisor leaves no orphans.
    if victim == "supervisor":
        stack.process.wait()
        stack.start()
    stack.wait_until_ready()
    assert finish(stack, done) == done
    assert finish(stack, queued)["result"]["x"] == pytest.approx(done["result"]["x"])
    running = finish(stack, running)
    assert running["status"] == "succeeded"
    assert running["attempts"] == 1 or victim == "supervisor"


def test_a_problem_that_keeps_killing_its_worker_fails_alone(stack):
    job = post_batch(stack, problems=[small_problem(), endless_problem(), small_problem()])
    wait_for(stack, job, lambda now: now["progress"]["solved"] == 1)
    for attempt in (1, 2, 3):
        line = f"job={job['id']} running kind=batch attempt={attempt}"
        wait_until(lambda line=line: line in stack.log)
        stack.solver_process(job).kill()
    before, lost, after = finish(stack, job)["result"]["results"]
    assert lost["error"]["type"] == "urn:stls:error:worker-lost"
    assert before["result"]["x"] == after["result"]["x"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_a_stop_hands_jobs_back_without_using_an_attempt(stack, stop):
    before = in_progress(stack, post(stack, endless_problem()))
    processes, seen = stack.descendants(), len(stack.log)
    # As a terminal does for the foreground process, and a service manager for every process.
    stack.process.send_signal(stop)
    if stop == signal.SIGTERM:
        stack.solver_process(before).send_signal(stop)
    assert stack.process.wait(15) == 0
    assert not any(map(is_alive, processes))
    assert "reason=shutdown" in stack.log[seen:]
    assert "Traceback" not in stack.log[seen:]
    stack.start()
    in_progress(stack, before, attempts=1)
    assert_goes_on_from(before, cancel(stack, before)["result"])


def test_a_terminated_solver_process_hands_its_job_back_and_works_on(stack):
    job = in_progress(stack, post(stack, endless_problem()))
    solver, seen = stack.solver_process(job), len(stack.log)
    solver.terminate()
    wait_until(lambda: f"job={job['id']} running kind=solve attempt=1" in stack.log[seen:])
    assert stack.solver_process(job) == solver
    assert "Traceback" not in stack.log[seen:]


@contextmanager
def store_is_down(stack):
    supervisor, store = stack.process, stack.child("store")
    supervisor.send_signal(signal.SIGSTOP)  # or it would start another at once
    try:
        store.kill()
        wait_until(lambda: not is_alive(store))
        yield
    finally:
        supervisor.send_signal(signal.SIGCONT)


@contextmanager
def store_is_frozen(stack):
    store = stack.child("store")
    store.suspend()
    try:
        yield
    finally:
        store.resume()


@contextmanager
def store_is_full(stack):
    with stack.redis() as redis:
        usual = redis.config_get("maxmemory")["maxmemory"]
        redis.config_set("maxmemory", 1)
        try:
            yield
        finally:
            redis.config_set("maxmemory", usual)


@pytest.mark.parametrize("outage", [store_is_down, store_is_frozen, store_is_full])
def test_without_the_store_inline_solves_answer_and_queueing_is_refused(stack, outage):
    running = in_progress(stack, post(stack, endless_problem()))
    worker = stack.child("worker")
    with outage(stack):
        refused = stack.http.post("/v1/solve", json=small_problem(solver="branch_and_bound"))
        assert fault(refused) == (503, "unavailable", None)
        assert int(refused.headers["Retry-After"]) > 0
        inline = post(stack, small_problem())["result"]
        assert inline["termination"] == "converged"
        assert "not stored" in inline["warnings"][0]
        cut_short = post(stack, crawling_problem())["result"]
        assert cut_short["termination"] == "time_limit"
        assert stack.http.get("/healthz").status_code == 200
        assert fault(stack.http.get("/readyz")) == (503, "unavailable", "store")
        assert stack.metric("stls_store_up") == (outage is store_is_full)
    stack.wait_until_ready()
    assert solves_in_the_queue(stack)
    assert cancel(stack, running)["attempts"] <= 1
    assert is_alive(worker)


def test_endless_jobs_give_way_to_a_short_one(stack):
    first = in_progress(stack, post(stack, endless_problem()))
    second = post(stack, endless_problem())
    assert solves_in_the_queue(stack)
    assert get(stack, second)["status"] in ("queued", "running")
    first_again = cancel(stack, first)
    assert first_again["attempts"] <= 1
    assert_goes_on_from(first, first_again["result"])


def test_a_job_with_less_than_a_slice_left_does_not_give_way(stack):
    nearly_done = post(stack, endless_problem(time_limit=0.9))
    stack.solver_process(nearly_done)
    with stack.redis() as redis:
        waiting = post(stack, small_problem(), queue=True)
        redis.zadd("stls:queue", {waiting["id"]: 0}, xx=True)
        redis.delete("stls:freed")
    assert finish(stack, nearly_done)["result"]["termination"] == "time_limit"
    assert stack.log.count(f"job={nearly_done['id']} running") == 1


def test_an_inline_solve_past_its_budget_goes_on_in_the_queue(stack):
    reply = stack.http.post("/v1/solve", json=crawling_problem(time_limit=1))
    assert reply.status_code == 202
    job = finish(stack, reply.json())
    assert (job["status"], job["result"]["termination"]) == ("succeeded", "time_limit")
    assert_goes_on_from(reply.json(), job["result"])


def test_a_running_job_is_cancelled_promptly_with_its_point_and_bound(stack):
    job = post(stack, endless_problem())
    before = wait_for(stack, job, lambda now: now["progress"] and now["progress"]["lower_bound"])
    start = time.monotonic()
    job = cancel(stack, job)
    assert time.monotonic() - start < 4  # twice the promise, for a loaded machine
    assert (job["status"], job["result"]["termination"]) == ("cancelled", "cancelled")
    assert_goes_on_from(before, job["result"])


def test_deleting_a_running_job_frees_its_worker(stack):
    job = in_progress(stack, post(stack, endless_problem()))
    assert stack.http.delete(f"/v1/jobs/{job['id']}").status_code == 204
    wait_until(lambda: f"job={job['id']} left to another run" in stack.log)
    with stack.redis() as redis:
        assert redis.keys(f"*{job['id']}*") == []


def test_a_job_whose_message_was_lost_still_runs(stack):
    blocker = in_progress(stack, post(stack, endless_problem()))
    solver = stack.solver_process(blocker)
    solver.suspend()
    try:
        job = post(stack, small_problem(), queue=True)
        with stack.redis() as redis:
            assert redis.delete("stls:messages")
    finally:
        solver.resume()
    assert finish(stack, job)["status"] == "succeeded"


def test_queued_jobs_run_when_the_store_is_too_full_for_their_messages(stack):
    blocker = in_progress(stack, post(stack, endless_problem()))
    solver = stack.solver_process(blocker)
    solver.suspend()
    job = post(stack, small_problem(), queue=True)
    with store_is_full(stack), stack.redis() as redis:
        redis.delete("stls:messages")
        solver.resume()
        assert finish(stack, job)["status"] == "succeeded"
