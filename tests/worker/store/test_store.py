"""The store's state changes, on a real server with no API or worker to interfere."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import psutil
import pytest
from redis import TimeoutError as RedisTimeout

from tests.stack import running_store, wait_until
from worker.settings import WorkerSettings
from worker.store import Connection, Jobs, Leases, Remains, StoreFull, StoreUnavailable, Submitter
from worker.store.blobs import CHUNK


def sides(connection, **settings):
    settings = WorkerSettings(**settings)
    return Jobs(connection, settings), Leases(connection, settings)


def enqueue(jobs, *pieces, key=None):
    return jobs.enqueue(Submitter("me", "solve", key), "descent", pieces or [b"input"], ())[0].id


@contextmanager
def countdown_stopped(connection, key):
    """Keeps `key` from expiring, in one transaction with each call. Yields the time it had."""
    milliseconds = []

    def execute(*words):
        with connection.redis.pipeline() as together:
            reply, left, _ = together.execute_command(*words).pttl(key).persist(key).execute()
        milliseconds.append(left)
        return reply

    with mock.patch.object(connection.redis, "execute_command", execute):
        yield milliseconds


def let_time_pass(redis, seconds):
    """Brings every expiry nearer. Redis deletes a key whose time is then past."""
    for key in redis.keys("*"):
        if (at := redis.pexpiretime(key)) > 0:
            redis.pexpireat(key, at - seconds * 1000)
    for entry in redis.zrange("stls:expiries", 0, -1):
        redis.zincrby("stls:expiries", -seconds * 10**6, entry)


def test_racing_workers_claim_each_job_once(connection):
    jobs, leases = sides(connection)
    ids = [enqueue(jobs) for _ in range(20)]
    with ThreadPoolExecutor(8) as threads:
        claims = list(threads.map(leases.claim, map(str, range(60))))
    assert sorted(claim.id for claim in claims if claim) == sorted(ids)


def test_only_the_current_run_can_end_a_job_and_only_once(connection):
    jobs, leases = sides(connection)
    id = enqueue(jobs)
    stale = leases.claim("first")
    leases.abandon("first", "died")
    current = leases.claim("second")
    assert leases.beat(stale, False).order == "lost"
    assert leases.settle(stale, "succeeded", b"1") is None
    assert leases.settle(current, "succeeded", b"2") == "succeeded"
    assert leases.settle(current, "succeeded", b"3") is None
    job = jobs.get(id, "me")
    assert (job.result, job.attempts, jobs.census().counts["succeeded"]) == (b"2", 2, 1)


def test_the_sweep_gives_workers_time_after_an_outage(connection):
    jobs, leases = sides(connection, lease=0.3)
    id = enqueue(jobs)
    leases.claim("run")
    time.sleep(0.4)
    leases.sweep()
    assert jobs.get(id, "me").status == "running"
    wait_until(leases.sweep, pause=0.01)
    assert jobs.get(id, "me").status == "queued"


def test_a_run_loses_its_job_at_half_its_lease_only_if_its_worker_is_silent_too(connection):
    jobs, leases = sides(connection)
    ids = []
    for leases.worker in ("host:alive:1", "host:dead:1"):
        ids.append(enqueue(jobs))
        leases.claim("run")
    leases.sweep("host:alive:1")
    connection.redis.hset("stls:sweep", "hold", 0)
    for seconds, expected in ((5, ["running", "running"]), (3, ["running", "queued"])):
        for id in ids:
            connection.redis.zincrby("stls:leases", -seconds * 10**6, id)
        leases.sweep("host:alive:1")
        assert [jobs.get(id, "me").status for id in ids] == expected


def test_inline_results_leave_room_for_queued_work(connection):
    jobs, leases = sides(connection)
    connection.redis.config_set("maxmemory", 3 * connection.redis.info()["used_memory"])

    def record_many():
        for _ in range(2000):
            leases.sweep()
            jobs.record(Submitter("me", "solve"), "descent", 0.1, bytes(20_000))

    with pytest.raises(StoreFull):
        record_many()
    jobs.check_room()
    enqueue(jobs, bytes(100_000))
    assert leases.settle(leases.claim("run"), "succeeded", b"{}") == "succeeded"


def test_zeros_at_the_end_of_the_log_are_cut_off_and_a_copy_is_kept(tmp_path):
    with running_store(tmp_path) as url, Connection(url).redis as redis:
        redis.set("accepted", "job")
    (log,) = tmp_path.rglob("*.incr.aof")
    log.write_bytes(damaged := log.read_bytes() + b"*3\r\n$3\r\nSE" + bytes(100_000))
    with running_store(tmp_path) as url, Connection(url).redis as redis:
        assert redis.get("accepted") == b"job"
    assert [copy.read_bytes() for copy in tmp_path.rglob("damaged-*")] == [damaged]


def test_a_job_that_yields_lets_newcomers_go_first_and_keeps_its_attempts(connection):
    jobs, leases = sides(connection)
    long = enqueue(jobs)
    leases.settle(leases.claim("a"), "queued", yield_for=100, progress=b"{}", checkpoint=b"best")
    short = enqueue(jobs)
    assert leases.claim("b").id == short
    again = leases.claim("c")
    assert (again.id, again.attempt, again.yields, again.checkpoint) == (long, 1, 1, b"best")


def test_a_cancel_wins_over_a_hand_back_and_over_a_dead_worker(connection):
    jobs, leases = sides(connection)
    handed_back, orphaned = enqueue(jobs), enqueue(jobs)
    first, second = leases.claim("a"), leases.claim("b")
    leases.beat(second, False, progress=b"{}", checkpoint=b"best")
    assert jobs.cancel(handed_back, "me").status == jobs.cancel(orphaned, "me").status == "running"
    assert leases.settle(first, "queued", b"best") == "cancelled"
    job = jobs.force_cancel(orphaned, "me", None)
    assert (job.status, job.progress) == ("cancelled", b"{}")
    assert jobs.force_cancel(orphaned, "me", b"late") == job


def test_a_cancelled_job_keeps_its_point_until_someone_makes_a_result_of_it(connection):
    jobs, leases = sides(connection)
    id = enqueue(jobs)
    leases.beat(leases.claim("a"), False, progress=b"{}", checkpoint=b"best")
    jobs.cancel(id, "me")
    leases.abandon("a", "died")
    assert jobs.remains(id, "me") == Remains(bytearray(b"input"), b"best", ())
    assert not jobs.remains(id, "another")
    heir = leases.claim("b")
    assert leases.beat(heir, False).order == "cancel"
    assert jobs.force_cancel(id, "me", b"the API's").status == "running"
    assert leases.settle(heir, "queued", b"the worker's") == "cancelled"
    assert jobs.get(id, "me").result == b"the worker's"


def test_only_the_run_that_began_last_gives_way(connection):
    jobs, leases = sides(connection)
    *_, waiting = (enqueue(jobs) for _ in range(3))
    earlier, later = leases.claim("a"), leases.claim("b")
    connection.redis.zadd("stls:queue", {waiting: 0})
    assert leases.beat(earlier, True).order is None
    assert leases.beat(later, True).order == "yield"
    with countdown_stopped(connection, "stls:freed") as milliseconds:
        leases.settle(later, "queued", yield_for=100)
    assert 0 < milliseconds[0] <= 1000
    assert leases.beat(earlier, True).order is None  # The other worker is about to take the job.
    connection.redis.delete("stls:freed")
    assert leases.beat(earlier, True).order == "yield"


@pytest.mark.parametrize("size", [1, CHUNK, 2 * CHUNK + 1])
def test_inputs_are_freed_at_the_end_and_all_else_at_expiry(connection, size):
    jobs, leases = sides(connection, result_ttl=2000)
    value = (bytes(range(251)) * (size // 251 + 1))[:size]
    id = enqueue(jobs, value[:7], value[7:], key="key")
    claim = leases.claim("run")
    assert leases.read_input(claim) == value
    leases.settle(claim, "succeeded", value)
    assert not connection.redis.exists(f"stls:input:{id}")
    let_time_pass(connection.redis, 1000)
    leases.sweep()
    assert jobs.get(id, "me").result == value
    let_time_pass(connection.redis, 1001)
    assert jobs.get(id, "me") is None
    leases.sweep()
    assert set(connection.redis.keys()) == {b"stls:counts", b"stls:sweep", b"stls:turns"}


def test_a_full_store_refuses_new_jobs_and_lets_accepted_ones_end(connection):
    jobs, leases = sides(connection)
    enqueue(jobs)
    connection.redis.config_set("maxmemory", connection.redis.info()["used_memory"] + 3 * CHUNK)
    with pytest.raises(StoreFull):
        enqueue(jobs, bytes(8 * CHUNK))
    assert connection.redis.keys("stls:staged:*") == []
    connection.redis.config_set("maxmemory", 1)
    assert leases.settle(leases.claim("run"), "succeeded", b"{}") == "succeeded"


def test_paging_skips_no_job_of_the_same_microsecond(connection):
    jobs, _ = sides(connection)
    ids = [enqueue(jobs) for _ in range(4)]
    connection.redis.zadd("stls:index:me:queued", dict(zip(ids, (1, 2, 2, 3), strict=True)))
    seen, cursor = jobs.page("me", None, 2, None)
    while cursor:
        page, cursor = jobs.page("me", None, 2, cursor)
        seen += page
    assert sorted(job.id for job in seen) == sorted(ids)


def test_only_the_first_call_waits_for_a_frozen_store(connection):
    server = psutil.Process(connection.redis.info()["process_id"])
    server.suspend()
    try:
        wait_until(lambda: server.status() == psutil.STATUS_STOPPED)
        with pytest.raises(StoreUnavailable) as first:
            connection.command("PING")
        with pytest.raises(StoreUnavailable) as second:
            connection.command("PING")
    finally:
        server.resume()
    assert isinstance(first.value.__cause__, RedisTimeout)
    assert second.value.__cause__ is None  # It was never sent.


def test_an_error_names_no_password(url):
    connection = Connection(url.replace("unix://", "unix://nobody:secret@"))
    with pytest.raises(StoreUnavailable, match=r"^the job store refuses the password$"):
        connection.command("PING")
    connection.close()
