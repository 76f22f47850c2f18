"""A weighted sum of the norms of blocks, and its optimality conditions.

Unknowns are real here, with a row per snapshot. A complex number is two neighbours in one block.
"""

from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.face_step import ACTIVE
from stls_engine.numerics.subroutines import lean_subroutine
from stls_engine.spec.arrays import Array


class Blocks(NamedTuple):
    """Block g is x[:, edges[g]:edges[g + 1]]. λ multiplies Σ w‖block‖, or μ bounds it."""

    edges: Array
    weights: Array
    nonnegative: bool
    lambda_: float
    mu: float


@kernel
def block_norms(x: Array, edges: Array) -> Array:
    norms = np.empty(len(edges) - 1)
    if x.size == len(norms):
        for j in range(len(norms)):
            norms[j] = abs(x[0, j])
        return norms
    for g in range(len(norms)):
        squares = 0.0
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                squares += x[snapshot, j] ** 2
        norms[g] = np.sqrt(squares)
    return norms


@lean_subroutine
def _fitted_multiplier(downhill: Array, x: Array, blocks: Blocks, norms: Array) -> float:
    """The λ that best fits the optimality conditions at x."""
    edges, weights, nonnegative, _, _ = blocks
    along = length = largest = 0.0
    for g in range(len(weights)):
        total = 0.0
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                pull = downhill[snapshot, j]
                if norms[g] > 0.0:
                    total += pull * x[snapshot, j]
                elif pull > 0.0 or not nonnegative:
                    total += pull * pull
        if norms[g] > 0.0:
            along, length = along + weights[g] * total / norms[g], length + weights[g] ** 2
        elif weights[g] > 0.0:
            largest = max(largest, np.sqrt(total) / weights[g])
    return max(along / length, 0.0) if length > 0.0 else largest


@kernel
def violations(downhill: Array, x: Array, blocks: Blocks) -> tuple[Array, float, float, float]:
    """How far each block is from optimal, below 0 if with room to spare.

    Also returns the largest of those, λ or the bound's multiplier, and Σ w‖block‖.
    """
    edges, weights, nonnegative, nu, mu = blocks
    norms, size = block_norms(x, edges), 0.0
    for g in range(len(weights)):
        size += weights[g] * norms[g]
    if size >= ACTIVE * mu:
        nu = _fitted_multiplier(downhill, x, blocks, norms)
    each = np.empty(len(weights))
    if x.size == len(weights):  # the loop below, in a form that vectorises
        for j in range(len(weights)):
            pull, threshold = downhill[0, j], nu * weights[j]
            idle = (pull if nonnegative else abs(pull)) - threshold
            each[j] = abs((pull if x[0, j] > 0 else -pull) - threshold) if x[0, j] else idle
    else:
        for g in range(len(weights)):
            threshold, squares = nu * weights[g], 0.0
            share = threshold / norms[g] if norms[g] > 0.0 else 0.0
            for snapshot in range(len(x)):
                for j in range(edges[g], edges[g + 1]):
                    left = downhill[snapshot, j] - share * x[snapshot, j]
                    if not (nonnegative and x[snapshot, j] == 0.0 and left < 0.0):
                        squares += left * left
            each[g] = np.sqrt(squares) - (threshold if norms[g] == 0.0 else 0.0)
    worst = 0.0
    for g in range(len(weights)):
        if not each[g] <= worst:
            worst = each[g] if np.isfinite(each[g]) else np.inf
    return each, worst, nu, size
