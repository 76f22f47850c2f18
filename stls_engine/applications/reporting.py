"""What the results of the applications say about their run."""

from collections.abc import Sequence
from typing import Any

from stls_engine.monitor import Monitor
from stls_engine.spec.result import Termination

_UNSETTLED = (
    "The sources were still moving when refinement ended, so the data barely determine them. "
    "Check their standard errors; there may be fewer sources."
)


def run_fields(
    monitor: Monitor,
    objective: float,
    termination: Termination,
    warnings: Sequence[str] = (),
    unsettled: str = _UNSETTLED,
) -> dict[str, Any]:
    """`unsettled` is the warning for a run that met its own limit of steps, not the user's."""
    if termination == "iteration_limit" and monitor.iterations_left(1):
        warnings = [*warnings, unsettled]
    trace = monitor.close(objective, None)
    return {
        "objective": objective,
        "termination": termination,
        "trace": trace,
        "seconds": trace[-1].seconds,
        "iterations": trace[-1].iteration,
        "warnings": tuple(warnings),
    }
