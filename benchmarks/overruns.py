"""How long after a cancel a solve returns, where single steps take many seconds.

Times are the process's CPU time, so that other work on the machine does not count.
"""

import argparse
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import print_table
from stls_engine import Noise, Problem, Structure, solve, warm_up

CANCELS = (0.0, 0.7, 3.0)  # seconds into the solve; the worst is shown

normal = np.random.default_rng(0).standard_normal


def classical(m: int, n: int) -> dict[str, Any]:
    return {"A": normal((m, n)), "y": normal(m), "lambda_": 0}


def snapshots(m: int, L: int) -> dict[str, Any]:
    A = normal((m, 100)) / np.sqrt(m)
    Y = A[:, :5] @ normal((5, L)) / np.sqrt(L) + 0.01 / np.sqrt(m * L) * normal((m, L))
    return {"A": A, "y": Y, "lambda_": 0.02}


def full_weight(m: int, n: int) -> dict[str, Any]:
    lags = np.arange(2 * m + n - 1)
    W = 0.5 ** np.abs(lags[:, None] - lags)
    return classical(m, n) | {"W": W, "structure": Structure(kind="toeplitz"), "lambda_": 1}


CASES: dict[str, tuple[str, Callable[[], dict[str, Any]]]] = {
    "classical": ("`lambda: 0`, 4000×2000", lambda: classical(4000, 2000)),
    "weighted": (
        "The same with noise by row",
        lambda: classical(4000, 2000) | {"noise": Noise(y_std=np.linspace(1, 2, 4000))},
    ),
    "snapshots": ("3,000 snapshots of 3,000 rows", lambda: snapshots(3000, 3000)),
    "compressed": ("6,000 snapshots of 1,500 rows", lambda: snapshots(1500, 6000)),
    "W": ("A full `W` of 4,099 rows", lambda: full_weight(2000, 100)),
    "folds": ("The same, cross-validated", lambda: full_weight(2000, 100) | {"lambda_": None}),
}


def lateness(problem: Problem, seconds: float) -> tuple[float, float]:
    """Of the result, and of the last thread's end."""
    cancel = time.process_time() + seconds
    solve(problem, should_stop=lambda: time.process_time() >= cancel)
    returned = time.process_time()
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    return returned - cancel, time.process_time() - cancel


def overruns(names: list[str]) -> Iterator[list[str]]:
    for name in names:
        title, fields = CASES[name]
        problem = Problem(**fields())
        worst = np.max([lateness(problem, seconds) for seconds in CANCELS], axis=0)
        yield [title, *(f"{max(late, 0):.1f} s" for late in worst)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases or list(CASES)
    warm_up(local_only=True)
    with threadpool_limits(1):
        print_table(["Problem", "Returns late by", "Frees its core late by"], overruns(names))


if __name__ == "__main__":
    main()
