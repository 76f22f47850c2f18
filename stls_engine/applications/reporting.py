"""What the results of both applications say about their run."""

from typing import Any

from stls_engine.monitor import Monitor
from stls_engine.result import Termination


def run_fields(monitor: Monitor, objective: float, termination: Termination) -> dict[str, Any]:
    trace = monitor.close(objective, None)
    return {
        "objective": objective,
        "termination": termination,
        "trace": trace,
        "seconds": trace[-1].seconds,
        "iterations": trace[-1].iteration,
    }
