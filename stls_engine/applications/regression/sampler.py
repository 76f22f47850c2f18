"""Gibbs sampling over supports, with the coefficients and the noise level integrated out.

Given the support S, β_S is normal with variance σ²/ridge, and σ² has Jeffreys' prior (George and
McCulloch, 1997). With K = XᵀX + ridge·I, the chain keeps what the sweep operator does: H = K_SS⁻¹,
B = H·K_S·, the coefficients b, and for every column its correlation c with the residual and its
squared distance g from the support. So weighing a move costs O(1), and making one O(kn).
"""

import math
from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import add_multiple
from stls_engine.spec.arrays import Array

SWAPS = 3  # Speed: in each sweep; they carry the chain between collinear columns
EXACT = 1e-14  # Accuracy: a squared residual below this share of ‖y‖² is rounding


class Target(NamedTuple):
    """The posterior over supports, for one value of the ridge."""

    gram: Array  # XᵀX
    correlations: Array  # Xᵀy
    squares: float  # ‖y‖²
    freedom: float
    odds: Array  # the prior's log odds of a (k + 1)th column; its length limits k
    signs: Array  # that each coefficient must have, or 0
    ridge: float


class Swept(NamedTuple):
    support: Array
    H: Array
    B: Array
    b: Array
    c: Array
    g: Array


@kernel
def _add(target: Target, state: Swept, k: int, j: int) -> float:
    """Makes column j the (k + 1)th. Returns the fall in the squared residual."""
    support, H, B, b, c, g = state
    pivot, row = max(g[j], target.ridge), B[k]
    for i in range(len(row)):
        row[i] = target.gram[j, i] / pivot
    row[j] += target.ridge / pivot
    for a in range(k):
        add_multiple(row, -target.gram[j, support[a]] / pivot, B[a])
    new = c[j] / pivot
    for a in range(k):
        for other in range(k):
            H[a, other] += B[a, j] * B[other, j] / pivot
        H[a, k] = H[k, a] = -B[a, j] / pivot
        b[a] -= B[a, j] * new
    for a in range(k):
        add_multiple(B[a], -B[a, j], row)
    for i in range(len(row)):
        c[i] -= row[i] * new * pivot
        g[i] -= row[i] * row[i] * pivot
    support[k], H[k, k], b[k] = j, 1 / pivot, new
    return new * new * pivot


@kernel
def _drop(state: Swept, k: int, a: int) -> float:
    """Takes out the ath of k columns, and moves the last there. Returns the residual's rise."""
    support, H, B, b, c, g = state
    h, old, row, last = H[a, a], b[a], B[a], k - 1
    for i in range(len(row)):
        c[i] += row[i] * old / h
        g[i] += row[i] * row[i] / h
    for other in range(k):
        if other != a:
            share = H[other, a] / h
            add_multiple(B[other], -share, row)
            b[other] -= share * old
            for third in range(k):
                H[other, third] -= share * H[a, third]
    support[a], b[a] = support[last], b[last]
    for i in range(len(row)):
        row[i] = B[last, i]
    for other in range(k):
        H[a, other] = H[last, other]
    for other in range(k):
        H[other, a] = H[other, last]
    return old * old / h


@kernel
def _log_bayes_factor(
    levels: tuple[float, float, float], sign: float, c: float, g: float, residual: float
) -> float:
    """For a column against its absence; `residual` is the squared one without it.

    It takes no array, since counting their references would cost more than the arithmetic.
    """
    ridge, freedom, floor = levels
    g = max(g, ridge)
    left = max(residual - c * c / g, floor)
    factor = (freedom * np.log(max(residual, floor) / left) - np.log(g / ridge)) / 2
    if sign != 0.0:
        # A half-normal prior doubles the density on its side. Exact for orthogonal columns.
        t = sign * c * np.sqrt(freedom / (2 * g * left))
        factor += np.log(math.erfc(-t)) if t > -20 else -t * t
    return factor


@kernel
def _levels(target: Target) -> tuple[float, float, float]:
    return target.ridge, target.freedom, EXACT * target.squares


@kernel
def sweep(
    target: Target, state: Swept, k: int, uniform: Array, means: Array, sums: Array
) -> tuple[int, float]:
    """A sweep for each row of `uniform`, from the first k columns of the state's support.

    Each writes the coefficients' conditional means to its row of `means`, and adds their variances
    and the inclusion probabilities to the two rows of `sums`. Returns k and the squared residual.
    """
    support, H, b, c, g = state.support, state.H, state.b, state.c, state.g
    n, residual, levels = len(c), target.squares, _levels(target)
    signs, prior = target.signs, target.odds
    place, weights = np.empty(n, np.int64), np.empty(n)
    for j in range(n):
        c[j], g[j], place[j] = target.correlations[j], target.gram[j, j] + target.ridge, -1
    for i in range(k):
        place[support[i]] = i
        residual -= _add(target, state, i, support[i])
    for number in range(len(uniform)):
        for step in range(n + SWAPS):
            j, leaving, chance = step, -1, uniform[number, step]
            if step >= n:
                if k == 0 or k == n:
                    break
                leaving = int(uniform[number, step + SWAPS] * k)
            else:
                a = place[j]
                if a >= 0:
                    h = H[a, a]
                    without = residual + b[a] ** 2 / h
                    odds = prior[k - 1] + _log_bayes_factor(
                        levels, signs[j], b[a] / h, 1 / h, without
                    )
                else:
                    odds = prior[k] + _log_bayes_factor(levels, signs[j], c[j], g[j], residual)
                probability = 1 / (1 + np.exp(-odds))
                sums[1, j] += probability
                if (chance < probability) == (a >= 0):
                    continue
                leaving = a
            if leaving >= 0:
                place[support[k - 1]] = leaving
                place[support[leaving]] = -1
                residual += _drop(state, k, leaving)
                k -= 1
                if step < n:
                    continue
                j = _draw_replacement(target, state, place, residual, chance, weights)
            place[j] = k
            residual -= _add(target, state, k, j)
            k += 1
        for i in range(k):
            means[number, support[i]] = b[i]
            sums[0, support[i]] += H[i, i] * max(residual, 0.0) / max(target.freedom - 2, 1.0)
    return k, max(residual, EXACT * target.squares)


@kernel
def _draw_replacement(
    target: Target, state: Swept, place: Array, residual: float, chance: float, weights: Array
) -> int:
    largest, total, chosen = -np.inf, 0.0, 0
    levels, signs, c, g = _levels(target), target.signs, state.c, state.g
    for j in range(len(place)):
        if place[j] < 0:
            weights[j] = _log_bayes_factor(levels, signs[j], c[j], g[j], residual)
            largest = max(largest, weights[j])
    for j in range(len(place)):
        is_possible = place[j] < 0 and weights[j] > largest - 30
        weights[j] = np.exp(weights[j] - largest) if is_possible else 0.0
        total += weights[j]
    total *= chance
    for j in range(len(place)):
        if weights[j] > 0.0:
            chosen, total = j, total - weights[j]
            if total <= 0.0:
                break
    return chosen
