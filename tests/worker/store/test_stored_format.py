"""Jobs as each format stored them. Every release must open them, so no sample is rewritten."""

import base64
import json
from pathlib import Path

import pytest

from tests.jobs import finish, get

SAMPLE = json.loads(Path(__file__).with_name("format_1.json").read_text("utf-8"))
WITH_PARTS = json.loads(Path(__file__).with_name("format_2.json").read_text("utf-8"))


def each(has):
    jobs = [job for job in SAMPLE if has in job]
    return pytest.mark.parametrize("job", jobs, ids=lambda job: job["record"]["kind"])


def restore(service, job):
    id, record = job["id"], job["record"]
    with service.redis() as redis, redis.pipeline() as together:
        together.hset(f"stls:job:{id}", mapping=record)
        together.zadd(f"stls:index:{record['owner']}:{record['status']}", {id: record["created"]})
        if "checkpoint" in job:
            together.hset(f"stls:job:{id}", "checkpoint", base64.b64decode(job["checkpoint"]))
        if "input" in job:
            together.rpush(f"stls:input:{id}", *map(base64.b64decode, job["input"]))
            together.zadd("stls:queue", {id: 0})
        together.execute()


@each("reply")
def test_an_ended_job_reads_as_it_did(service, job):
    restore(service, job)
    expected = job["reply"] | {"result": json.loads(job["record"].get("result", "null"))}
    assert get(service, job).items() >= expected.items()
    service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()


@each("input")
def test_a_queued_job_finishes(service, job):
    restore(service, job)
    ended = finish(service, job)
    assert ended["status"] == "succeeded", ended["error"]
    for name, expected in job["expected"].items():
        found = len(ended["result"][name]) if name == "sources" else ended["result"][name]
        assert found == pytest.approx(expected, rel=0.05, abs=1e-3)
    service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()


@pytest.mark.parametrize("job", WITH_PARTS, ids=lambda job: job["about"])
def test_a_job_with_parts_opens_and_finishes(service, job):
    """`commands` write its keys, each word in base64."""
    with service.redis() as redis, redis.pipeline() as together:
        for words in job["commands"]:
            together.execute_command(*map(base64.b64decode, words))
        together.execute()
    ended = finish(service, job)
    assert ended["status"] == "succeeded", ended["error"]
    items = ended["result"].get("results", [ended])
    found = [item["result"] and item["result"]["objective"] for item in items]
    assert found == [value and pytest.approx(value, rel=1e-4) for value in job["objectives"]]
    service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()
