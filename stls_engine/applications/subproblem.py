"""The applications' calls to the engine."""

from dataclasses import replace

from stls_engine.monitor import Monitor
from stls_engine.pipeline import solving
from stls_engine.spec.parts import Options
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result

# A grid solution only has to show where the sources are; refinement supplies the digits.
_ROUGH_TOLERANCE = 1e-2


def solve_roughly(problem: Problem, monitor: Monitor, iterations: int = 200) -> Result:
    options = Options(tolerance=_ROUGH_TOLERANCE, max_iterations=iterations)
    return solve_within(replace(problem, options=options), monitor)


def solve_within(problem: Problem, monitor: Monitor) -> Result:
    """It stops when `monitor` does, and leaves that trace alone."""
    inner = Monitor(problem.options, should_stop=lambda: monitor.stop_reason() is not None)
    return solving.run(problem, inner, advises=False)
