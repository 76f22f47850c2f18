"""The product of s and t, which the λ form brings in, and McCormick's two planes below it."""

from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array

ROUNDING = 1 + 1e-9  # sound: on the budget and the result of (P12)
BISECTIONS = 40  # speed: any price is valid


class Envelope(NamedTuple):
    """(P1): the ranges of t and s in a box, and the share of the plane through their upper ends."""

    least_t: float
    most_t: float
    least_variance: float
    most_variance: float
    share: float

    def plane(self) -> tuple[float, float, float]:
        """t̄, s̄ and k, with s·t ≥ t̄·s + s̄·t − k."""
        t1, t2, s1, s2, share = self
        low, high = (1 - share) * s1, share * s2
        return t1 + share * (t2 - t1), low + high, low * t1 + high * t2

    def losses(self, t: float, variance: float) -> tuple[float, float]:
        """How far the lower and the upper corner's plane lie below s·t."""
        t1, t2, s1, s2, _ = self
        return (t - t1) * (variance - s1), (t2 - t) * (s2 - variance)

    def loss(self, t: float, variance: float) -> float:
        low, high = self.losses(t, variance)
        return (1 - self.share) * low + self.share * high


@kernel
def greatest_variance(
    y_var: float, A_var: Array, weights: Array, lower: Array, upper: Array
) -> float:
    """(P12): s₂ for a box of z. Bisection finds the price ν at which the budget is just spent."""
    n = len(weights)
    rates, rooms = np.zeros(n), np.zeros(n)
    variance, spare, low, price = y_var, ROUNDING * upper[-1], 0.0, 0.0
    for j in range(n):
        least = abs(lower[j] + lower[n + j])
        most = max(upper[j], upper[n + j], least)
        if weights[j] == 0.0:
            variance += A_var[j] * most**2
            continue
        variance += A_var[j] * least**2
        spare -= weights[j] * least
        rates[j], rooms[j] = A_var[j] * (least + most) / weights[j], weights[j] * (most - least)
        price = max(price, rates[j])
    for _ in range(BISECTIONS):
        middle, demand = (low + price) / 2, 0.0
        for j in range(n):
            demand += rooms[j] * (rates[j] > middle)
        low, price = (middle, price) if demand > spare else (low, middle)
    for j in range(n):
        variance += rooms[j] * max(rates[j] - price, 0.0)
    return ROUNDING * (variance + price * max(spare, 0.0))
