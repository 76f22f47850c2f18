"""Plots, and parts of plots, that several applications use."""

from collections.abc import Sequence

import numpy as np

from stls_engine.applications.views.parts import Axis, Plot, Series
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import TracePoint

MOST_LABELS = 12
LONGEST_LABEL = 24
RANGE_DB = 50


def spans_decades(values: Array) -> bool:
    return bool(0 < 30 * values.min() < values.max())


def decibels(power: Array, peak: float) -> Array:
    return 10 * np.log10(np.maximum(power / (peak or 1), 10 ** (-RANGE_DB / 10)))


def index_axis(title: str, count: int) -> Axis:
    margin = 0.5 + 0.03 * count
    return Axis(title, (-margin, count - 1 + margin), whole=True)


def labels(names: Sequence[str], support: Array, heights: Array) -> list[str]:
    """For the largest coefficients, but none that would cover the label of a larger one."""
    chosen: list[int] = []
    width, height = 0.08 * len(heights), 0.06 * np.ptp(np.append(heights, 0))
    for j in support[np.argsort(-np.abs(heights[support]))[:MOST_LABELS]]:
        if all(abs(j - k) > width or abs(heights[j] - heights[k]) > height for k in chosen):
            chosen.append(j)
    return [names[j][:LONGEST_LABEL] if j in chosen else "" for j in support]


def trace_plots(trace: Sequence[TracePoint]) -> list[Plot]:
    if len(trace) < 2:
        return []
    iterations, seconds, best, bound = np.array(
        [(p.iteration, p.seconds, p.objective, p.lower_bound) for p in trace], dtype=float
    ).T
    return [_cost(iterations, best) if np.isnan(bound[-1]) else _bounds(seconds, best, bound)]


def _cost(iterations: Array, costs: Array) -> Plot:
    # Left to itself, the axis would draw a change in the twelfth digit as a cliff.
    is_flat = 0 < costs[0] < 1.01 * costs[-1]
    span = (0.99 * costs[-1], 1.02 * costs[-1]) if is_flat else None
    axes = Axis("iteration", whole=True), Axis("objective", span, spans_decades(costs))
    return Plot("cost", "Cost", *axes, [Series("curve", iterations, costs)])


def _bounds(seconds: Array, best: Array, bound: Array) -> Plot:
    # The first points can lie far above the rest, and would flatten the picture.
    low = np.nanmin(bound)
    gap = best[-1] - low
    span = (low - 0.03 * gap, min(best[0], best[-1] + 0.25 * gap) + 0.1 * gap) if gap > 0 else None
    series = [
        Series("steps", seconds, bound, "lower bound", "second"),
        Series("steps", seconds, best, "best objective", fills=True),
    ]
    axes = Axis("seconds", (0, 1.04 * seconds[-1])), Axis("objective", span)
    return Plot("bounds", "Bounds on the global optimum", *axes, series)
