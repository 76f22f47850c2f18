"""Each release's data folder, under today's `stls serve`."""

import pytest

import stls_client
from tests.promises.data_folder import KEY, read_data_folder
from tests.promises.problems import PROBLEMS
from tests.promises.releases import FROZEN, assert_same_answer, promised
from tests.stack import running_stack


@pytest.fixture(scope="module")
def upgraded(release, tmp_path_factory):
    """The service, and what the release served before it stopped."""
    folder = tmp_path_factory.mktemp("upgraded")
    before = read_data_folder(FROZEN / release / "data_folder.zip", folder)
    with running_stack(folder, api_keys=KEY, lease=5) as stack:
        yield stack, before


@pytest.fixture
def environment(upgraded, monkeypatch):
    monkeypatch.setenv("STLS_URL", upgraded[0].url)
    monkeypatch.setenv("STLS_API_KEY", KEY)


@pytest.fixture
def client(environment):
    with stls_client.Client() as client:
        yield client


def as_far_as(before, now):
    """`now`, without the fields that have been added since."""
    if isinstance(before, dict) and isinstance(now, dict):
        return {key: as_far_as(before[key], now[key]) for key in before if key in now}
    if isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        return list(map(as_far_as, before, now))
    return now


def test_every_kind_of_job_is_there_in_every_state(release, upgraded, client):
    jobs = upgraded[1]["jobs"]
    states = ("queued", "running", "succeeded", "failed", "cancelled")
    wanted = {
        (PROBLEMS[name][0], state) for name in promised(release, "answers") for state in states
    }
    assert {(job["kind"], job["status"]) for job in jobs} >= wanted
    assert [job.id for job in client.jobs()] == [job["id"] for job in jobs]


def test_ended_jobs_come_back_whole(upgraded, client):
    before = upgraded[1]
    for job in before["jobs"]:
        if job["id"] not in before["waiting"]:
            assert as_far_as(job, client.job(job["id"]).json) == job


def test_waiting_jobs_finish_with_the_right_answers(release, upgraded, client):
    for id, name in upgraded[1]["waiting"].items():
        result = client.job(id).wait(200)
        if isinstance(name, str):
            assert_same_answer(release, name, result)
        else:
            for each, outcome in zip(name, result.results, strict=True):
                assert_same_answer(release, each, outcome.result)


def test_a_stored_certificate_still_holds(upgraded, client):
    jobs = [job for job in upgraded[1]["jobs"] if (job["result"] or {}).get("certificate")]
    if not jobs:
        pytest.skip("this release had no certificates")
    result = client.job(jobs[0]["id"]).wait()
    verified = stls_client.verify(result=result, **PROBLEMS["branch_and_bound"][1])
    assert verified.lower_bound >= result.objective * (1 - 2e-4)


def test_the_released_client_raises_for_jobs_without_a_result(released, upgraded, environment):
    def without_result(status):
        jobs = upgraded[1]["jobs"]
        return next(job["id"] for job in jobs if job["status"] == status and not job["result"])

    with released.Client() as client:
        with pytest.raises(released.JobFailedError):
            client.job(without_result("failed")).wait()
        with pytest.raises(released.JobCancelledError):
            client.job(without_result("cancelled")).wait()
    with released.Client(api_key="another") as client, pytest.raises(released.AccessError):
        client.job(without_result("failed"))
