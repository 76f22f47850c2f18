"""The paper's Algorithm 1: bisection on the optimum a, with a tree for the sign of min g(x, a)."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.proof import MEMORY_LIMIT
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.solvers.proof.underestimator import Underestimator
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

MOST_COLUMNS = 500  # speed: past this, finding D outlasts a cancel
BOX_OVERHEAD = 400  # speed: bytes of a box besides its arrays


def run(model: Model, monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    if model.plain.A.shape[1] > MOST_COLUMNS:
        raise ProblemError(
            "solver", f"bisection takes at most {MOST_COLUMNS} columns; use branch_and_bound"
        )
    bracket = PlainBracket(model, monitor)
    return bracket.close(_bisect(bracket, model.options.delta), memory_limit)


def _bisect(bracket: PlainBracket, delta: float | None) -> Iterator[int]:
    """Algorithm 1-b, from the local solution. Yields the bytes in use after each short step."""
    space = SearchSpace(bracket)
    for _ in space.prepare():
        yield 0
    while True:
        a = (bracket.lower_bound + bracket.objective) / 2
        # Proposition 2 needs δ below ε/2, and a relative ε falls with the objective.
        margin = min(delta or bracket.tolerance / 4, 0.49 * bracket.tolerance)
        yield from _settle_sign(space, a, margin)


def _settle_sign(space: SearchSpace, a: float, delta: float) -> Iterator[int]:
    """Algorithm 1-a, until a point has f ≤ a or every box has f ≥ a − δ."""
    plain, bracket = space.plain, space.bracket
    underestimator = Underestimator(space, a)
    corner, serial = np.full(plain.A.shape[1], plain.mu), itertools.count()
    box_bytes = 2 * corner.nbytes + BOX_OVERHEAD
    boxes = [(-math.inf, next(serial), -corner, corner)]
    least_dropped = 0.0
    while boxes and bracket.objective > a:
        _, _, lower, upper = heapq.heappop(boxes)
        g_bound, x = underestimator.minimise(lower, upper)
        bracket.count_node()
        if bracket.offer(x):
            bracket.descend_from(x)
        # (P23): f − a = g/s, and s is least at the box's point nearest to 0.
        bound = g_bound / plain.variance(np.clip(0.0, lower, upper))
        if bound >= -delta:
            least_dropped = min(least_dropped, bound)
        else:
            for half in _halves(lower, upper, plain.mu):
                heapq.heappush(boxes, (bound, next(serial), *half))
        bracket.prove(a + min(least_dropped, boxes[0][0] if boxes else 0.0))
        yield len(boxes) * box_bytes


def _halves(lower: Array, upper: Array, mu: float) -> Iterator[tuple[Array, Array]]:
    """Splits the longest edge at its midpoint, and trims each half to the ℓ1 ball (P24)."""
    j = np.argmax(upper - lower)
    middle_lower, middle_upper = lower.copy(), upper.copy()
    middle_lower[j] = middle_upper[j] = (lower[j] + upper[j]) / 2
    for low, high in ((lower, middle_upper), (middle_lower, upper)):
        nearest = np.abs(np.clip(0.0, low, high))
        if (spare := mu - nearest.sum()) >= 0:
            yield np.maximum(low, -nearest - spare), np.minimum(high, nearest + spare)
