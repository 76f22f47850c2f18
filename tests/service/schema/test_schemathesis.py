"""Generated requests, valid and not: no 5xx, and no reply that breaks the schema."""

import subprocess
import sys

from tests.stack import environment, running_stack

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_generated_requests_get_documented_replies(tmp_path):
    with running_stack(tmp_path, max_time_limit=0.5, max_wait=0.2, max_entries=10**6) as stack:
        command = [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{stack.url}/openapi.json"),
            *("--checks", ",".join(CHECKS), "--phases", "examples,fuzzing"),
            *("--max-examples", "15", "--generation-deterministic"),
            *("--suppress-health-check", "all", "--request-timeout", "60"),
        ]
        run = subprocess.run(
            command, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert run.returncode == 0, run.stdout + run.stderr
        operations = sum(map(len, stack.http.get("/openapi.json").json()["paths"].values()))
        assert f"Tested: {operations}\n" in run.stdout
        assert stack.metric('stls_jobs_ended_total{status="succeeded"}') > 0
        assert "Traceback" not in stack.log
