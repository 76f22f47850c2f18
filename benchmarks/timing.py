"""Timing and tables for the engine's benchmarks."""

import time
from collections.abc import Callable, Iterable
from typing import Any


def best_time(call: Callable[[], Any], budget: float = 1.0, most: int = 30) -> float:
    """The least of up to `most` runs, stopping once `budget` seconds are spent."""
    times: list[float] = []
    while len(times) < most and sum(times) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def best_times(*calls: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Side by side: the calls take turns, so that a slow spell of the machine hits them all."""
    turns = [[best_time(call, budget=0.15, most=10) for call in calls] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f} ms" if seconds >= 0.1 else f"{1e3 * seconds:.3g} ms"


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    header = list(header)
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
