import json
import os
import sys
from pathlib import Path

import pytest

from tests.inputs import run_program
from tests.stack import ROOT

DOCUMENT = ROOT / "openapi" / "openapi.json"
USER_OF_THE_CLIENT = """
import sys
from generated import Client
from generated.api.jobs import get_job
from generated.api.problems import doa, solve
from generated.models import DoaProblem, DoaResult, Error, Problem, ProblemSolver, Result

with Client(sys.argv[1], httpx_args={"trust_env": False}) as client:
    data = {"a": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1]}
    job = solve.sync(client=client, body=Problem(**data, lambda_=0.02))
    assert isinstance(job.result, Result) and job.result.termination == "converged", job

    problem = Problem(**data, mu=1.0, solver=ProblemSolver.BRANCH_AND_BOUND)
    job = solve.sync(client=client, body=problem)
    job = get_job.sync(job.id, client=client, wait=60)
    assert job.result.termination == "optimal" and job.result.gap <= 1e-4, job

    job = doa.sync(client=client, body=DoaProblem(snapshots=[1.0] * 8, spacing=0.5))
    assert isinstance(job.result, DoaResult) and abs(job.result.angles_deg[0]) < 1e-3, job

    error = solve.sync(client=client, body=Problem(**data, lambda_=-1))
    assert isinstance(error, Error) and error.errors[0].field == "lambda", error
"""


def approximately(value):
    """The examples' last decimals may differ between machines."""
    if isinstance(value, dict):
        return {key: approximately(item) for key, item in value.items()}
    if isinstance(value, list):
        return [approximately(item) for item in value]
    return pytest.approx(value, rel=1e-3) if isinstance(value, float) else value


def test_the_file_is_not_stale(service):
    served = service.http.get("/openapi.json").json()
    is_current = json.loads(DOCUMENT.read_text(encoding="utf-8")) == approximately(served)
    assert is_current, "run scripts/openapi"


def test_a_generated_client_solves_and_polls(service, tmp_path):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    run_program(
        *(str(Path(sys.executable).with_name("openapi-python-client")), "generate"),
        *("--path", DOCUMENT, "--meta", "none", "--output-path", "generated"),
        *("--config", "config.json", "--fail-on-warning"),
        cwd=tmp_path,
    )
    assert (tmp_path / "generated" / "api" / "problems" / "spectrum_sensing.py").exists()
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    run_program(sys.executable, "-c", USER_OF_THE_CLIENT, service.url, env=environment)
