"""The service's own costs, on a real `stls serve` over loopback."""

import http.client
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from benchmarks.timing import milliseconds, print_table
from stls_engine.synthetic import gaussian_sample
from tests.inputs import binary
from tests.jobs import crawling_problem, endless_problem, finish, post, small_problem
from tests.stack import Stack, running_stack

JSON = {"Content-Type": "application/json"}
ROUNDS = 1000
REQUESTS = 10_000
JOBS = 12

Sender = Callable[[str, str, bytes | None], Any]


def senders(stack: Stack) -> dict[str, Sender]:
    """A usual client, and one so light that the time is nearly all the service's."""
    plain = http.client.HTTPConnection("127.0.0.1", int(stack.settings["port"]))

    def by_httpx(method: str, path: str, body: bytes | None) -> None:
        stack.http.request(method, path, content=body, headers=JSON).raise_for_status()

    def by_http_client(method: str, path: str, body: bytes | None) -> None:
        plain.request(method, path, body, JSON)
        reply = plain.getresponse()
        reply.read()
        assert reply.status == 200

    return {"httpx": by_httpx, "http.client": by_http_client}


def round_trips(stack: Stack, body: bytes) -> None:
    rows = []
    for client, send in senders(stack).items():
        times: dict[str, list[float]] = {"/healthz": [], "/v1/solve": []}
        for _ in range(ROUNDS):
            for method, path, content in (("GET", "/healthz", None), ("POST", "/v1/solve", body)):
                start = time.perf_counter()
                send(method, path, content)
                times[path].append(time.perf_counter() - start)
        health, solve = map(statistics.median, times.values())
        rows.append((client, milliseconds(health), milliseconds(solve), f"{solve / health:.1f}×"))
    print(f"\nMedian of {ROUNDS:,} alternating round trips on one connection.")
    print_table(("Client", "/healthz", "Inline 20×40 solve, stored", "Ratio"), rows)
    results = [post(stack, json.loads(body))["result"] for _ in range(ROUNDS // 10)]
    engine = statistics.median(result["seconds"] for result in results)
    print(f"\nOf a solve's round trip, {milliseconds(engine)} is in the engine.")


def start_latency(stack: Stack) -> None:
    waits = []
    for _ in range(50):
        job = finish(stack, post(stack, small_problem(), queue=True))
        created, started = (datetime.fromisoformat(job[at]) for at in ("created_at", "started_at"))
        waits.append((started - created).total_seconds())
        time.sleep(0.05)
    print("\nFrom a request's arrival to its start in an idle worker.")
    row = (len(waits), milliseconds(statistics.median(waits)), milliseconds(max(waits)))
    print_table(("Jobs", "Median", "Longest"), [row])


def memory(stack: Stack, body: bytes) -> None:
    api, send = stack.child("api"), senders(stack)["http.client"]
    sizes = [api.memory_info().rss]
    for _ in range(4):
        for _ in range(REQUESTS // 4):
            send("POST", "/v1/solve", body)
        sizes.append(api.memory_info().rss)
    print("\nThe API's resident memory over inline solves.")
    counts = [f"{REQUESTS * quarter // 4:,}" for quarter in range(5)]
    print_table(("Requests", *counts), [("MB", *(f"{size / 1e6:.1f}" for size in sizes))])


def curl(stack: Stack, body: Path, count: int) -> list[subprocess.Popen[bytes]]:
    """Senders in processes of their own, so that they do not share a GIL with the probe."""
    command = ["curl", "-so", os.devnull, "--noproxy", "*", "--data-binary", f"@{body}"]
    return [subprocess.Popen([*command, f"{stack.url}/v1/solve"]) for _ in range(count)]


def responsiveness(stack: Stack, folder: Path) -> None:
    sample = gaussian_sample(1000, 4000, 20)
    large = {"y": sample.y.tolist(), "lambda": sample.moderate_lambda()}
    loads = {
        "Parsing 1000×4000 as JSON rows": (large | {"A": sample.A.tolist()}, 1),
        "Returning its E": (large | {"A": binary(sample.A), "include": ["perturbation"]}, 1),
        "100 slow inline solves at once": (crawling_problem(time_limit=0.2), 100),
    }
    send, rows = senders(stack)["http.client"], []
    for name, (problem, count) in loads.items():
        (folder / "body").write_text(json.dumps(problem))
        running, times = curl(stack, folder / "body", count), []
        while any(process.poll() is None for process in running):
            start = time.perf_counter()
            send("GET", "/healthz", None)
            times.append(time.perf_counter() - start)
            time.sleep(0.005)
        rows.append((name, milliseconds(statistics.median(times)), milliseconds(max(times))))
    print("\nThe round trip of /healthz while the API is busy.")
    print_table(("Load", "Median", "Longest"), rows)


def batch_seconds(stack: Stack) -> float:
    start = time.perf_counter()
    jobs = [post(stack, endless_problem(max_iterations=30)) for _ in range(JOBS)]
    assert all(finish(stack, job)["status"] == "succeeded" for job in jobs)
    return time.perf_counter() - start


def scaling(stack: Stack) -> None:
    one = min(batch_seconds(stack) for _ in range(2))
    stack.add_worker()
    stack.wait_until_ready(workers=2)
    two = min(batch_seconds(stack) for _ in range(2))
    print(f"\n{JOBS} equal `branch_and_bound` jobs, the better of two runs.")
    row = (f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}×")
    print_table(("One worker", "Two workers", "Speed-up"), [row])


def main() -> None:
    body = json.dumps(small_problem()).encode()
    with tempfile.TemporaryDirectory() as folder, running_stack(folder) as stack:
        round_trips(stack, body)
        start_latency(stack)
        memory(stack, body)
        scaling(stack)
        responsiveness(stack, Path(folder))


if __name__ == "__main__":
    main()
