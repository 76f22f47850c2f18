"""Each release's own client, against today's service."""

import numpy as np
import pytest

from tests.promises.problems import CLIENT_METHODS, PROBLEMS, UNSOLVABLE
from tests.promises.releases import assert_same_answer, promised
from tests.samples import endless_problem
from tests.stack import wait_until


@pytest.fixture
def client(released, service):
    with released.Client(service.url) as client:
        yield client


@pytest.mark.parametrize("queue", [False, True], ids=["inline", "queued"])
def test_it_gets_the_same_answers(release, client, queue):
    for name in promised(release, "answers"):
        kind, fields = PROBLEMS[name]
        if queue:
            result = client.submit(kind, **fields).wait(120)
        else:
            result = getattr(client, CLIENT_METHODS.get(kind, kind))(**fields)
        assert_same_answer(release, name, result)


def test_it_runs_a_batch_and_checks_a_proof(release, released, client):
    if "stls_client.verify" not in promised(release, "names"):
        pytest.skip("this release had neither")
    proof = PROBLEMS["branch_and_bound"][1]
    first, second = client.batch([proof | {"include": ["certificate"]}, UNSOLVABLE]).results
    assert_same_answer(release, "branch_and_bound", first.result)
    assert released.verify(result=first.result, **proof).lower_bound > 0
    assert second.error.errors[0][0] == "lambda"


def test_it_uploads_a_file(release, client, tmp_path):
    fields = PROBLEMS["descent"][1]
    table = tmp_path / "table.csv"
    np.savetxt(table, np.c_[fields["A"], fields["y"]], "%.9g", ",", header="a,b,c,d,y", comments="")
    result = client.submit(files=table, target="y", lambda_=fields["lambda_"]).wait(120)
    assert result.column_names == ["a", "b", "c", "d"]
    assert_same_answer(release, "descent", result)


@pytest.mark.parametrize(
    ("name", "field"), [("descent", "mu"), ("doa", "sources"), ("spectrum-sensing", "sources")]
)
def test_a_bad_field_is_named(released, client, name, field):
    kind, fields = PROBLEMS[name]
    with pytest.raises(released.InvalidProblemError) as caught:
        client.submit(kind, **fields, **{field: -1})
    error = caught.value
    assert (error.status, error.type) == (422, "urn:stls:error:invalid-input")
    assert error.errors[0][0] == field


@pytest.mark.parametrize("queue", [False, True], ids=["inline", "queued"])
def test_a_problem_without_a_solution_raises(released, client, queue):
    with pytest.raises(released.InvalidProblemError) as caught:
        client.submit(**UNSOLVABLE, queue=queue).wait(120)
    assert caught.value.errors[0][0] == "lambda"


def test_it_follows_lists_cancels_and_deletes_a_job(released, client):
    job = client.submit(**endless_problem(), idempotency_key="once")
    try:
        assert client.submit(**endless_problem(), idempotency_key="once").id == job.id
        progress = wait_until(lambda: job.refresh().progress)
        with pytest.raises(released.WaitTimeoutError):
            job.wait(0.01)
        assert job.id in [each.id for each in client.jobs("running")]
        best = job.cancel()
        assert best.termination == "cancelled"
        assert best.objective <= progress.objective * (1 + 1e-9)
    finally:
        job.delete()
    with pytest.raises(released.JobNotFoundError):
        client.job(job.id)
