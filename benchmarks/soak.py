"""Runs jobs, batches and shared proofs with known answers on two workers, through kills."""

import argparse
import random
import re
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice
from typing import Any

import httpx
import numpy as np
import psutil

import stls_engine
from benchmarks.timing import print_table
from tests.jobs import ENDED, fit, get, known_problem, long_proof
from tests.small_problems import REFERENCE_CASES
from tests.stack import Stack, running_stack, wait_until

VICTIMS = ("solver process", "store", "api", "worker", "separate worker", "all of `stls serve`")

Json = dict[str, Any]


@dataclass
class Report:
    counts: dict[str, int]
    faults: list[str]


class Killer:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._separate = stack.add_worker()

    def kill(self, victim: str, delay: float) -> None:
        stack = self._stack
        time.sleep(delay)
        if victim == "solver process":
            wait_until(self._kill_a_solver, 120)
        elif victim == "separate worker":
            self._separate.send_signal(signal.SIGKILL)
            self._separate = stack.add_worker()
        elif victim == "all of `stls serve`":
            stack.kill_everything()
            stack.start()
        else:
            stack.child(victim).kill()

    def _kill_a_solver(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            workers = (self._stack.child("worker"), psutil.Process(self._separate.pid))
            if solvers := [child for worker in workers for child in worker.children()]:
                max(solvers, key=lambda solver: solver.status() == psutil.STATUS_RUNNING).kill()
                return True
        return False


@cache
def proof_to_share() -> tuple[Json, float]:
    """Its optimum is from one undisturbed run."""
    fields = long_proof("seconds")
    optimum = stls_engine.solve(stls_engine.Problem(**fields)).objective
    return fields | {"options": {"epsilon": 1e-4 * optimum}}, optimum


def draw_job(rng: random.Random, number: int) -> tuple[Json, Any]:
    """Every twelfth job is a batch, with a list of optima, and as many are long proofs."""
    if number % 12 == 0:
        return proof_to_share()
    if number % 12 != 6:
        return draw(rng)
    problems, optima = zip(*(draw(rng, slow_share=0.02) for _ in range(100)), strict=True)
    return {"problems": problems}, optima


def draw(rng: random.Random, slow_share: float = 0.7) -> tuple[Json, float]:
    """A problem and its optimum. Many go to `bisection`, which is slow enough to be hit."""
    case = rng.choice(REFERENCE_CASES)
    is_slow = "mu" in case and rng.random() < slow_share
    solver, gap = ("bisection", 0.05) if is_slow else ("branch_and_bound", 1e-4)
    options = {"epsilon": gap * case["optimum"]}
    return known_problem(case, solver=solver, options=options), case["optimum"]


def submit(stack: Stack, problem: Json, key: str) -> Json:
    """Tries again as a client should, until the job is accepted."""
    route = "/v1/batch" if "problems" in problem else "/v1/solve"

    def accepted() -> Json | None:
        with suppress(httpx.TransportError):
            reply = stack.http.post(route, json=problem, headers={"Idempotency-Key": key})
            if reply.status_code not in (429, 503):
                return reply.raise_for_status().json()
        return None

    return wait_until(accepted, 120)


def ended_jobs(stack: Stack) -> dict[str, str]:
    """When each job ended, as far as the service can say now."""
    ended: dict[str, str] = {}
    query: Json = {"limit": 1000}
    with suppress(httpx.HTTPError):
        while query.get("cursor", True):
            page = stack.http.get("/v1/jobs", params=query).raise_for_status().json()
            ended |= {job["id"]: job["finished_at"] for job in page["jobs"] if job["finished_at"]}
            query["cursor"] = page["next"]
    return ended


def drain(stack: Stack, jobs: int) -> None:
    """Waits for all the jobs, for as long as some keep ending."""
    with suppress(TimeoutError):
        while (ended := len(ended_jobs(stack))) < jobs:
            wait_until(lambda: len(ended_jobs(stack)) > ended, 120, pause=0.5)


def is_right(job: Json, problem: Json, optimum: Any) -> bool:
    if job["status"] != "succeeded":
        return False
    if "problems" not in problem:
        return is_optimal(job["result"], problem, optimum)
    results = [item["result"] for item in job["result"]["results"]]
    is_counted_once = job["result"]["solved"] == len(results) == len(optimum)
    return is_counted_once and all(map(is_optimal, results, problem["problems"], optimum))


def is_optimal(result: Json | None, problem: Json, optimum: float) -> bool:
    if result is None or result["termination"] != "optimal":
        return False
    size = np.abs(result["x"]).sum()
    objective = fit(problem, result["x"]) + problem.get("lambda", 0) * size
    is_feasible = size <= problem.get("mu", np.inf) * (1 + 1e-9)
    least = max(result["lower_bound"], objective - problem["options"]["epsilon"])
    return is_feasible and least <= optimum + 1e-6


def shared(stack: Stack, kind: str) -> int:
    return len(set(re.findall(rf"job=(\w+) running kind={kind} attempt=\d+ part=[1-9]", stack.log)))


def soak(
    stack: Stack, jobs: int, kills: int, seed: int, victims: Sequence[str] = VICTIMS
) -> Report:
    rng, killer = random.Random(seed), Killer(stack)
    victims = list(islice(cycle(victims), kills))
    rng.shuffle(victims)
    accepted: list[tuple[Json, Json, Any]] = []
    endings: set[tuple[str, str]] = set()
    with ThreadPoolExecutor(1) as background:
        for done, victim in enumerate(victims, 1):
            stack.wait_until_ready(workers=2)
            killing = background.submit(killer.kill, victim, rng.uniform(0.1, 1.0))
            while len(accepted) < jobs * done // kills:
                problem, optimum = draw_job(rng, len(accepted))
                accepted.append((submit(stack, problem, f"soak-{len(accepted)}"), problem, optimum))
                time.sleep(0.1)
            killing.result()
            endings |= ended_jobs(stack).items()
            print(f"kill {done} of {kills}: {victim}", file=sys.stderr)
    stack.wait_until_ready(workers=2)
    drain(stack, jobs)
    final = [(get(stack, job), problem, optimum) for job, problem, optimum in accepted]
    endings |= {(job["id"], job["finished_at"]) for job, _, _ in final}
    faults = [f"job {case[0]['id']} is wrong: {case[0]}" for case in final if not is_right(*case)]
    ends = sum(stack.metric(f'stls_jobs_ended_total{{status="{status}"}}') for status in ENDED)
    if not jobs == ends == len(endings):
        faults.append(f"{jobs} jobs ended {ends:g} times, at {len(endings)} moments")
    counts = {f"Kills: {victim}": count for victim, count in Counter(victims).items()} | {
        "Jobs accepted": len(accepted),
        "Batches that were shared": shared(stack, "batch"),
        "Proofs that were shared": shared(stack, "solve"),
        "Endings counted by the store": int(ends),
        "Right answers": sum(is_right(*case) for case in final),
        "Runs taken over from a dead worker": int(stack.metric("stls_jobs_retried_total")),
    }
    return Report(counts, faults and [stack.log, *faults])


def main() -> str | None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--victims", nargs="+", choices=VICTIMS, default=VICTIMS, metavar="VICTIM")
    arguments = parser.parse_args()
    # Here, being hit three times is bad luck and no fault of the job.
    settings = {"max_attempts": arguments.kills + 1}
    with tempfile.TemporaryDirectory() as folder, running_stack(folder, **settings) as stack:
        report = soak(stack, **vars(arguments))
    print_table(("Soak", "Count"), report.counts.items())
    return "\n".join(report.faults) or None


if __name__ == "__main__":
    sys.exit(main())
