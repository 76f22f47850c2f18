"""Jobs with parts, on a real server with no API or worker to interfere."""

import json
import random

import pytest

from worker.forms.batch import outcome_json
from worker.settings import WorkerSettings
from worker.store import Jobs, Leases, QueueFull, Submitter

SOLVED = outcome_json(b"{}")


@pytest.fixture
def jobs(connection):
    return Jobs(connection, WorkerSettings(max_queued=4), keys=2)


@pytest.fixture
def leases(connection):
    return Leases(connection, WorkerSettings())


def add(jobs, owner="me", kind="solve", **batch):
    return jobs.enqueue(Submitter(owner, kind), "descent", [b"input"], (), **batch)[0].id


def add_batch(jobs, total, time_limit=10**9):
    first = f"0 {total}".encode()
    return add(jobs, kind="batch", of="solve", total=total, time_limit=time_limit, first_part=first)


def solving(*numbers, checkpoint=b"rest", worked=0):
    return {"checkpoint": checkpoint, "worked": worked} | {f"outcome:{k}": SOLVED for k in numbers}


@pytest.mark.parametrize("seed", range(3))
def test_a_batch_ends_once_and_whole_whatever_its_runs_do(connection, jobs, seed):
    leases, rng = Leases(connection, WorkerSettings(max_attempts=99)), random.Random(seed)
    id, runs = add_batch(jobs, 40), {}
    while not jobs.get(id, "me").has_ended:
        if (run := rng.choice("abc")) not in runs:
            if claim := leases.claim(run):
                runs[run] = (claim, *map(int, claim.checkpoint.split()))
            continue
        claim, start, stop = runs.pop(run)
        step = rng.choice(["solve", "solve", "divide", "die", "yield"])
        if start == stop:
            leases.settle(claim, "finished")
        elif step == "solve":
            leases.beat(claim, False, **solving(start, checkpoint=f"{start + 1} {stop}"))
            runs[run] = (claim, start + 1, stop)
        elif step == "divide":
            cut = rng.randint(start, stop)
            assert leases.divide(claim, [f"{cut} {stop}"], **solving(checkpoint=f"{start} {cut}"))
            runs[run] = (claim, start, cut)
        else:
            leases.abandon(run, "died") if step == "die" else leases.settle(claim, "queued")
            assert leases.beat(claim, False).order == "lost"
        census = jobs.census()
        assert census.running == bool(runs)
        assert census.running + census.queued + census.counts.get("succeeded", 0) == 1
    assert list(jobs.outcomes(id, "me", 0, 40)) == [SOLVED] * 40
    assert json.loads(jobs.get(id, "me").result)["solved"] == 40
    assert set(connection.redis.keys(f"*{id}*")) == {
        f"stls:{k}:{id}".encode() for k in ("job", "outcomes")
    }
    assert connection.redis.ttl(f"stls:outcomes:{id}") > 0


def test_a_problem_that_kills_its_workers_is_given_up_and_so_is_a_batch_of_them(jobs, leases):
    id, losses = add_batch(jobs, 1000), []
    while claim := leases.claim("run"):
        losses.append(bool(claim.lost))
        if claim.lost:
            failed = {f"outcome:{sum(losses)}": outcome_json(error=claim.lost)}
            leases.beat(claim, False, **solving(), **failed)
        leases.abandon("run", "died")
    assert losses == [False] * 3 + [True, False, False] * 3
    job = jobs.get(id, "me")
    assert (job.status, json.loads(job.result)["failed"]) == ("failed", 3)


@pytest.mark.parametrize("ending", ["time_limit", "memory_limit"])
def test_a_limit_stops_the_whole_batch_and_keeps_what_was_finished(
    connection, jobs, leases, ending
):
    id = add_batch(jobs, 9, time_limit=100)
    claim = leases.claim("run")
    leases.divide(claim, [b"other"], **solving(0))
    if ending == "memory_limit":
        connection.redis.config_set("maxmemory", 1)
        leases.sweep()
    saved = solving(1) if ending == "memory_limit" else solving(worked=100)
    assert leases.beat(claim, False, **saved).order == "cancel"
    assert leases.settle(claim, "queued") == "succeeded"
    assert json.loads(jobs.get(id, "me").result)["termination"] == ending
    assert list(jobs.outcomes(id, "me", 0, 2)) == [SOLVED, None]


def test_one_part_gives_way_to_a_short_job_and_idle_workers_are_offered(jobs, leases):
    add_batch(jobs, 9)
    leases.sweep("host:name:2")
    first = leases.claim("a")
    assert leases.beat(first, False).idle_workers == 1
    leases.divide(first, [b"other"], **solving())
    second = leases.claim("b")
    assert [leases.beat(claim, False).leads for claim in (first, second)] == [True, False]
    short = add(jobs, "another")
    assert leases.beat(second, False).order == "yield"
    assert leases.settle(second, "queued", yield_for=100) == "running"
    assert leases.claim("b").id == short
    assert leases.beat(first, False).order is None


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_proofs_parts_are_joined_by_one_last_run(jobs, leases, cancelled):
    id = add(jobs)
    first = leases.claim("a")
    leases.beat(first, False, progress=b"{}", checkpoint=b"whole")
    leases.divide(first, [b"given"], checkpoint=b"kept")
    if cancelled:
        jobs.cancel(id, "me")
    else:
        leases.settle(leases.claim("b"), "finished")
    assert leases.settle(first, "queued" if cancelled else "finished") == "queued"
    last = leases.claim("c")
    assert (last.part, last.joins_parts, last.attempt) == (None, True, 1)
    assert sorted(leases.ended_parts(last)) == [b"given", b"kept"]


def test_each_key_has_a_share_of_a_full_queue_and_a_turn_at_the_workers(jobs, leases):
    mine = [add(jobs) for _ in range(4)]
    theirs = [add(jobs, "another") for _ in range(2)]
    for owner in ("me", "another"):
        with pytest.raises(QueueFull):
            add(jobs, owner)
    order = [leases.claim("run").id for _ in range(6)]
    assert set(order[:2]) == {mine[0], theirs[0]}
    assert order[4:] == mine[2:]
