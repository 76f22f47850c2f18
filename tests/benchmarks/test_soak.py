import pytest

from benchmarks.soak import is_right, proof_to_share, soak
from tests.jobs import cancel, endless_problem, finish, post, wait_for
from tests.stack import running_stack, wait_until

# Those that start again quickly. tests/service/jobs/test_faults.py kills the others.
VICTIMS = ("solver process", "store", "separate worker")


@pytest.fixture(scope="module")
def soaked(tmp_path_factory):
    """A stack with two workers, and the report of its soak."""
    with running_stack(tmp_path_factory.mktemp("soak"), lease=2, max_attempts=20) as stack:
        yield stack, soak(stack, jobs=10, kills=len(VICTIMS), seed=0, victims=VICTIMS)


def shared(stack, problem):
    job = post(stack, problem)
    wait_until(lambda: f"job={job['id']} running kind=solve attempt=1 part=1" in stack.log)
    return job


def test_a_short_soak_loses_and_repeats_no_job(soaked):
    assert soaked[1].faults == []
    assert soaked[1].counts["Right answers"] == 10


def test_a_shared_proof_ends_rightly_through_a_kill(soaked):
    stack, (problem, optimum) = soaked[0], proof_to_share()
    job = shared(stack, problem)
    stack.solver_process(job).kill()
    assert is_right(finish(stack, job), problem, optimum)


@pytest.mark.parametrize("ending", ["cancelled", "time_limit"])
def test_a_shared_proof_stops_as_a_whole_with_its_point_and_bound(soaked, ending):
    stack = soaked[0]
    job = shared(stack, endless_problem(time_limit=3 if ending == "time_limit" else 60))
    before = wait_for(stack, job, lambda now: now["progress"] or now["result"])
    result = (cancel if ending == "cancelled" else finish)(stack, job)["result"]
    seen = before["progress"] or result
    assert result["termination"] == ending
    assert result["objective"] <= seen["objective"] * (1 + 1e-9)
    assert result["lower_bound"] >= seen["lower_bound"]
    with stack.redis() as redis:
        assert redis.keys(f"*{job['id']}*") == [f"stls:job:{job['id']}".encode()]
