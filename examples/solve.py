"""Solves a problem inline, then proves the optimum of another in a queued job.

It needs only the standard library. With numpy, `stls_client` is shorter and faster.
"""

import json
import os
import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen

URL = os.environ.get("STLS_URL", "http://127.0.0.1:8000")
HEADERS = {"Content-Type": "application/json"}
if key := os.environ.get("STLS_API_KEY"):
    HEADERS["Authorization"] = f"Bearer {key}"


def call(path: str, problem: dict | None = None) -> dict:
    body = None if problem is None else json.dumps(problem).encode()
    try:
        with urlopen(Request(URL + path, body, HEADERS)) as reply:
            return json.load(reply)
    except HTTPError as error:
        sys.exit(json.load(error)["detail"])


def solve(problem: dict) -> dict:
    job = call("/v1/solve", problem)
    while job["status"] in ("queued", "running"):
        job = call(f"/v1/jobs/{job['id']}?wait=30")
    if job["status"] != "succeeded":
        sys.exit(job["error"]["detail"] if job["error"] else job["status"])
    return job["result"]


data = {"A": [[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]], "y": [1.1, 0.1]}
for settings in ({"lambda": 0.02}, {"mu": 1, "solver": "branch_and_bound"}):
    result = solve(data | settings)
    print(result["termination"], "x =", *result["x"])
