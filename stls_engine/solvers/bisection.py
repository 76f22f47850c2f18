"""The paper's Algorithm 1: bisection on the optimum a, with a tree for the sign of min g(x, a)."""

import heapq
import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from stls_engine.arrays import Array
from stls_engine.errors import ProblemError
from stls_engine.monitor import Monitor
from stls_engine.result import Termination
from stls_engine.solvers import Outcome
from stls_engine.tree import MEMORY_LIMIT
from stls_engine.tree.bracket import Bracket
from stls_engine.tree.space import Space
from stls_engine.tree.underestimator import Underestimator

if TYPE_CHECKING:
    from stls_engine.model import Model

# Past this many columns one box outlasts a cancel.
MOST_COLUMNS = 500
TRIM = True
BOX_OVERHEAD = 400  # bytes


def run(model: "Model", monitor: Monitor, memory_limit: int = MEMORY_LIMIT) -> Outcome:
    """Algorithm 1-b, from the local solution."""
    plain = model.plain
    n = plain.A.shape[1]
    if n > MOST_COLUMNS:
        raise ProblemError(
            "solver", f"bisection takes at most {MOST_COLUMNS} columns; use branch_and_bound"
        )
    bracket = Bracket(plain, model.options, monitor, model.x0)
    if plain.mu == 0:
        bracket.prove(bracket.objective)
    space = Space(bracket)
    for _ in space.prepare():
        pass
    most_boxes = memory_limit // (16 * n + BOX_OVERHEAD)
    stopped = None
    while not bracket.closed and not (stopped := stopped or monitor.stop_reason()):
        a = (bracket.lower_bound + bracket.objective) / 2
        # Proposition 2 needs δ below ε/2, and a relative ε falls with the objective.
        delta = min(model.options.delta or bracket.tolerance / 4, 0.49 * bracket.tolerance)
        stopped = _settle_sign(a, delta, space, monitor, most_boxes)
    return bracket.outcome(stopped)


def _settle_sign(
    a: float,
    delta: float,
    space: Space,
    monitor: Monitor,
    most_boxes: int,
) -> Termination | None:
    """Algorithm 1-a, until a point has f ≤ a or every box has f ≥ a − δ."""
    plain, bracket = space.plain, space.bracket
    underestimator = Underestimator(space, a)
    ones, serial = np.full(plain.A.shape[1], plain.mu), itertools.count()
    boxes = [(-math.inf, next(serial), -ones, ones)]
    least_dropped = 0.0
    while boxes and bracket.objective > a:
        if stopped := monitor.stop_reason():
            return stopped
        if len(boxes) >= most_boxes:
            return "memory_limit"
        _, _, lower, upper = heapq.heappop(boxes)
        monitor.iterations += 1
        try:
            steps = underestimator.minimise(lower, upper)
            while True:
                next(steps)
        except StopIteration as e:
            g_bound = e.value
        x = underestimator.x
        if bracket.offer(x):
            bracket.descend_from(x)
        # f − a = g/s, and s is least at the box's point nearest to 0.
        bound = g_bound / plain.variance(np.clip(0.0, lower, upper))
        if bound >= -delta:
            least_dropped = min(least_dropped, bound)
        else:
            for half in _halves_in_ball(lower, upper, plain.mu):
                heapq.heappush(boxes, (bound, next(serial), *half))
        bracket.prove(a + min(least_dropped, boxes[0][0] if boxes else 0.0))
        bracket.record()
    return None


def _halves_in_ball(lower: Array, upper: Array, mu: float) -> list[tuple[Array, Array]]:
    """Splits the longest edge at its midpoint."""
    j = np.argmax(upper - lower)
    middle_lower, middle_upper = lower.copy(), upper.copy()
    middle_lower[j] = middle_upper[j] = (lower[j] + upper[j]) / 2
    halves = [(lower, middle_upper), (middle_lower, upper)]
    out = []
    for l, u in halves:
        near = np.maximum(np.maximum(l, -u), 0)
        spare = mu - near.sum()
        if spare >= 0:
            out.append(
                (np.maximum(l, -near - spare), np.minimum(u, near + spare)) if TRIM else (l, u)
            )
    return out
