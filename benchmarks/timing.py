"""Timing and tables for the engine's benchmarks."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

Clock = Callable[[], float]


def best_time(
    call: Callable[[], Any], budget: float = 1.0, most: int = 30, clock: Clock = time.perf_counter
) -> float:
    """The least of up to `most` runs, stopping once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < most and sum(times) < budget:
        start = clock()
        call()
        times.append(clock() - start)
    return min(times)


cpu_time = partial(best_time, clock=time.process_time)


def best_times(
    *calls: Callable[[], Any], rounds: int = 5, clock: Clock = time.process_time
) -> list[float]:
    """In CPU time by default. The calls take turns, so that a slow spell hits them all."""
    turns = [[best_time(call, 0.15, 10, clock) for call in calls] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f} ms" if seconds >= 0.1 else f"{1e3 * seconds:.3g} ms"


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    header = list(header)
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
