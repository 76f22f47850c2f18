"""What the results of both applications say about their run."""

from typing import Any

from stls_engine.monitor import Monitor
from stls_engine.result import Termination, TracePoint


def run_fields(monitor: Monitor, objective: float, termination: Termination) -> dict[str, Any]:
    # Fits with more sources than were kept lie below the answer, and are no progress towards it.
    earlier = [point for point in monitor.trace if point.objective > objective]
    last = TracePoint(monitor.iterations, monitor.seconds, objective)
    return {
        "objective": objective,
        "termination": termination,
        "trace": (*earlier, last),
        "seconds": last.seconds,
        "iterations": last.iteration,
    }
