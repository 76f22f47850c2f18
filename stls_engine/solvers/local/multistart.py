"""Choosing among the ends of several starts."""

from collections.abc import Callable, Iterator

from stls_engine.monitor import Monitor, Outcome
from stls_engine.spec.arrays import Array

# Speed: up to this many entries of A, a second start costs too little to leave out.
CHEAP_ENTRIES = 20_000
# Speed: a start only has to reach the right basin.
START_TOLERANCE = 1e-2


def best_outcome(
    first: Outcome,
    others: Iterator[Outcome],
    objective: Callable[[Array], float],
    monitor: Monitor,
) -> Outcome:
    """Draws on `others` while the monitor allows. A tie within rounding goes to the earlier."""
    best, least = first, None
    while not monitor.stop_reason() and (other := next(others, None)):
        least = objective(best.x) if least is None else least
        value = objective(other.x)
        finishes = other.termination == "converged" and best.termination != "converged"
        if value < least + (1e-10 if finishes else -1e-10) * abs(least):
            best, least = other, value
    return best
