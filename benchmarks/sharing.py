"""One job on one worker and on two, and other uses of a second core."""

import argparse
import http.client
import json
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import milliseconds, print_table
from stls_client import Client
from stls_engine.synthetic import gaussian_sample
from tests.jobs import endless_problem, finish, in_progress, long_proof, post, small_problem
from tests.stack import Stack, running_stack

KEYS = ("mine", "theirs")


def draws(count: int, m: int, n: int, k: int) -> dict[str, Any]:
    """Monte Carlo draws, each with an A of its own."""
    samples = [gaussian_sample(m, n, k, seed=seed) for seed in range(count)]
    return {
        "A": np.stack([sample.A for sample in samples]),
        "y": np.stack([sample.y for sample in samples]),
        "lambda_": np.array([sample.moderate_lambda() for sample in samples]),
    }


def seconds_between(job: dict[str, Any], first: str, last: str) -> float:
    return (datetime.fromisoformat(job[last]) - datetime.fromisoformat(job[first])).total_seconds()


def batch(folder: Path) -> None:
    stacked = draws(10_000, 20, 40, 4)
    with (
        running_stack(folder, workers=2, api_keys=",".join(KEYS)) as stack,
        Client(stack.url, api_key=KEYS[0]) as client,
    ):
        start = time.perf_counter()
        job = client.submit_batch(stacked=stacked)
        accepted = time.perf_counter() - start
        while not job.refresh(wait=60).done:
            pass
        whole = time.perf_counter() - start
        assert job.json["result"]["solved"] == 10_000
        running = seconds_between(job.json, "started_at", "finished_at")
        print("\n10,000 problems of 20×40 on two workers.")
        rates = (f"{10_000 / seconds:,.0f} a second" for seconds in (running, whole))
        print_table(
            ("Sent and accepted", "In the workers", "Sent to fetched"),
            [(f"{accepted:.1f} s", *rates)],
        )
        job = client.submit_batch(stacked=stacked)
        stack.http.headers["Authorization"] = f"Bearer {KEYS[1]}"
        waits: list[float] = []
        time.sleep(0.5)
        while len(waits) < 10 and not client.job(job.id).done:
            short = finish(stack, post(stack, small_problem(), queue=True))
            waits.append(seconds_between(short, "created_at", "started_at"))
            time.sleep(0.3)
        job.delete()
    print("\nAnother key's queued job, from its arrival to its start.")
    row = (len(waits), milliseconds(statistics.median(waits)), milliseconds(max(waits)))
    print_table(("Jobs", "Median", "Longest"), [row])


def second_worker(stack: Stack) -> None:
    stack.add_worker()
    stack.wait_until_ready(workers=2)


def heavy(folder: Path) -> None:
    stacked = draws(600, 100, 300, 15) | {"lambda_": None}  # so each is cross-validated
    with running_stack(folder) as stack, Client(stack.url) as client:

        def timed() -> tuple[float, float]:
            """The batch's time, and the sum of its problems' own."""
            job = client.submit_batch(stacked=stacked)
            assert job.wait().solved == 600
            solving = float(job.arrays("seconds")["seconds"].sum())
            return seconds_between(job.json, "started_at", "finished_at"), solving

        one, _ = timed()
        second_worker(stack)
        two, solving = timed()
    print("\n600 cross-validated problems of 100×300.")
    print_table(
        ("One worker", "Two workers", "Speed-up", "Share of both workers' time in the solver"),
        [(f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×", f"{solving / two / 2:.0%}")],
    )


def proof(folder: Path) -> None:
    with running_stack(folder) as stack:
        jobs = [finish(stack, post(stack, long_proof("half a minute")))]
        second_worker(stack)
        jobs.append(finish(stack, post(stack, long_proof("half a minute"))))
    times = [seconds_between(job, "started_at", "finished_at") for job in jobs]
    shown = ("iterations", "termination", "objective", "lower_bound")
    rows = [
        (workers, f"{seconds:.1f} s", f"{times[0] / seconds:.2f}×", *map(job["result"].get, shown))
        for workers, job, seconds in zip((1, 2), jobs, times, strict=True)
    ]
    print("\nOne proof.")
    print_table(("Workers", "Time", "Speed-up", "Nodes", "Ending", "Objective", "Bound"), rows)


def solves_until(port: int, deadline: float) -> int:
    """A new connection now and then, as many callers would make, since each stays with one API."""
    connection, count = http.client.HTTPConnection("127.0.0.1", port), 0
    body = json.dumps(small_problem()).encode()
    while time.time() < deadline:
        connection.request("POST", "/v1/solve", body)
        assert json.load(connection.getresponse())["status"] == "succeeded"
        if (count := count + 1) % 50 == 0:
            connection.close()
    return count


def inline(folder: Path) -> None:
    rates = []
    for processes in (1, 2):
        settings = {"workers": 0, "api_processes": processes}
        with (
            running_stack(folder / str(processes), **settings) as stack,
            ProcessPoolExecutor(6) as pool,
        ):
            for seconds in (3, 6):  # The first round warms up.
                ports, deadlines = [int(stack.settings["port"])] * 6, [time.time() + seconds] * 6
                rate = sum(pool.map(solves_until, ports, deadlines)) / seconds
            rates.append(rate)
    print("\nInline 20×40 solves a second, stored, from six callers on the same machine.")
    row = (*(f"{rate:.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}×")
    print_table(("One API process", "Two", "Speed-up"), [row])


def takeover(folder: Path) -> None:
    with running_stack(folder, workers=0) as stack:
        doomed = stack.add_worker()
        job = in_progress(stack, post(stack, endless_problem(max_iterations=10**9)))
        second_worker(stack)
        start = time.perf_counter()
        solver = stack.solver_process(job)
        doomed.kill()
        solver.kill()
        in_progress(stack, job, attempts=2)
        seconds = time.perf_counter() - start
    print(f"\nA killed worker's job runs again after {seconds:.1f} s.")


def main() -> None:
    measures = {measure.__name__: measure for measure in (batch, heavy, proof, inline, takeover)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    with tempfile.TemporaryDirectory() as folder:
        measures[parser.parse_args().measure](Path(folder))


if __name__ == "__main__":
    main()
