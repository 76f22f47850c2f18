"""A worker's run of the real engine, on a real server, in this process."""

import json

import numpy as np
import pytest

import stls_engine
from stls_engine.synthetic import gaussian_sample
from worker.forms import codec
from worker.process.run import Run
from worker.process.solving import Solving
from worker.settings import WorkerSettings
from worker.store import Jobs, Leases, Submitter

SAMPLE = gaussian_sample(20, 40, 5, snr_db=0, seed=1)
PROOF = stls_engine.Problem(
    A=SAMPLE.A, y=SAMPLE.y, mu=np.abs(SAMPLE.x).sum(), solver="branch_and_bound"
)


def ended(connection, work, most_runs=1):
    settings = WorkerSettings()
    jobs, leases = Jobs(connection, settings), Leases(connection, settings)
    job, _ = jobs.enqueue(Submitter("me", "solve"), PROOF.solver, codec.dump(PROOF), ())
    for _ in range(most_runs):
        if claim := leases.claim("run"):
            Run(claim, work(claim, leases, print), leases, settings, lambda: False).execute()
    return jobs.get(job.id, "me")


@pytest.mark.parametrize("error", [SystemExit, KeyboardInterrupt])
def test_whatever_ends_the_solvers_thread_fails_the_job(connection, monkeypatch, error):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(stls_engine, "solve", solve)
    job = ended(connection, Solving)
    assert (job.status, job.result) == ("failed", None)
    assert error.__name__ in json.loads(job.error)["detail"]


def test_a_proof_that_keeps_being_handed_back_goes_on_with_its_tree(connection):
    polls = []
    alone = stls_engine.solve(PROOF, should_stop=lambda: polls.append(0))

    class Interrupted(Solving):
        polls_left = len(polls) // 2

        def _must_stop(self):
            self.polls_left -= 1
            return self.polls_left < 0

    result = json.loads(ended(connection, Interrupted, most_runs=20).result)
    assert result["termination"] == "optimal"
    assert result["objective"] == pytest.approx(alone.objective, rel=1e-4)
    assert result["iterations"] < 1.25 * alone.iterations
