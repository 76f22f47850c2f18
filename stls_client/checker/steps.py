"""Replays a proof: it starts from a box that holds every x below the bound, and leaves none."""

import numpy as np

from stls_client.checker.balls import Array, Ball
from stls_client.checker.errors import CertificateError
from stls_client.checker.statement import Statement

SPLIT, BOUND = 1, 2


class Replay:
    """Shows that no x with Σ w|x| ≤ budget has fit + λ·Σ w|x| below the level."""

    def __init__(self, problem: Statement, lambda_: float, budget: float, level: float) -> None:
        self._problem, self._lambda, self._budget, self._level = problem, lambda_, budget, level
        data = Ball(np.c_[problem.real_A, problem.real_y])
        if problem.intercept:  # θ will add up to 0, so any constant may come off a column
            means = data.mid.reshape(problem.parts, len(problem.y), -1).mean(axis=1)
            data = data - np.repeat(means, len(problem.y), axis=0)
        self._data = data.T
        self._numbers, self._read = np.zeros(0), 0

    def run(self, numbers: Array) -> int:
        """The number of steps, if they all hold."""
        problem, self._numbers, self._read, count = self._problem, numbers, 0, 0
        (radius,) = self._take(1)
        if not radius >= self._budget * (1 + 1e-9):
            raise CertificateError("its first box does not hold every x that could beat the bound")
        upper = np.repeat(radius / problem.weights[:, None], len(problem.phases), axis=1)
        boxes = [np.array([0 * upper if problem.nonnegative else -upper, upper])]
        while boxes:
            if self._read == len(numbers):
                raise CertificateError(f"its steps end with {len(boxes)} of its boxes still open")
            box, count, (kind,) = boxes.pop(), count + 1, self._take(1)
            if kind == SPLIT:
                ((coordinate, side, value),) = self._cuts(1, box)
                boxes += _cut(box, coordinate, side, value), _cut(box, coordinate, -side, value)
            elif kind == BOUND:
                boxes += self._bound(box, count)
            else:
                raise CertificateError(f"it is damaged: step {count} is of no known kind")
        if self._read < len(numbers):
            raise CertificateError("it is damaged: it goes on after its last box")
        return count

    def _take(self, count: float) -> Array:
        if count % 1 or not 0 <= count <= len(self._numbers) - self._read:
            raise CertificateError("it is damaged: it ends in the middle of a step")
        self._read += int(count)
        return self._numbers[self._read - int(count) : self._read]

    def _cuts(self, count: float, box: Array) -> Array:
        cuts = self._take(3 * count if count % 1 == 0 else -1).reshape(-1, 3)
        places = cuts[:, 0]
        if (
            (places % 1 != 0) | (places < 0) | (places >= box[0].size) | (abs(cuts[:, 1]) != 1)
        ).any():
            raise CertificateError("it is damaged: a cut names no side of a coordinate")
        return cuts

    def _bound(self, box: Array, number: int) -> list[Array]:
        """What is left of the box, after a step that closes it or cuts slabs off it."""
        problem, (nu, count) = self._problem, self._take(2)
        theta, extra = Ball(self._take(len(problem.real_y))), self._take(problem.errors.numbers)
        cuts = self._cuts(count, box)
        if problem.intercept:
            m = len(problem.y)
            rows = theta.rearranged(lambda array: array.reshape(-1, m))
            theta = (rows - (rows.sum() * Ball.rounded(1 / m))[:, None]).rearranged(np.ravel)
        q, h, d = problem.errors.quadratic(theta, extra)
        products = self._data @ theta * 2.0
        slopes = (products[:-1] + h).rearranged(lambda array: array.reshape(box[0].shape))
        prices, d = (Ball(self._lambda) + nu) * problem.weights, d.reshape(box[0].shape)
        minima = _least(prices, slopes, d, *box)
        bound = products[-1] - q - Ball(nu) * self._budget + Ball(minima).sum()
        if len(cuts):
            columns, places = np.divmod(cuts[:, 0].astype(int), box.shape[2])
            slabs = box[:, columns]
            slabs[(cuts[:, 1] < 0).astype(int), np.arange(len(cuts)), places] = cuts[:, 2]
            in_slabs = _least(prices[columns], slopes[columns], d[columns], *slabs)
            bound = bound - minima[columns] + in_slabs
        if not (nu >= 0 and (bound.lower >= self._level).all()):
            raise CertificateError(
                f"step {number} shows only {bound.lower.min():.9g}, not {self._level:.9g}"
            )
        for cut in cuts:
            box = _cut(box, *cut)
        return [box] if len(cuts) else []


def _cut(box: Array, coordinate: float, side: float, value: float) -> Array:
    """The box without what lies beyond the value, on that side."""
    box = box.copy()
    box[int(side > 0)].flat[int(coordinate)] = value
    return box


def _least(prices: Ball, slopes: Ball, d: Array, lower: Array, upper: Array) -> Array:
    """For each column, at most the least of price·|x| − Σ (slope·x + d·x²) over its box."""
    if lower.shape[1] == 1:  # concave on either side of 0
        x = np.c_[lower, upper, np.clip(0.0, lower, upper)]
        return (prices[:, None] * np.abs(x) - (slopes + Ball(d) * x) * x).lower.min(axis=1)
    # x² lies below the chord between its ends, and below that through 0 on either side.
    between = _convex(prices, slopes + (Ball(lower) + upper) * d, lower, upper)
    between = between + (Ball(lower) * upper * d).sum()
    low, high = Ball(np.minimum(lower, 0.0)), Ball(np.maximum(upper, 0.0))
    prices = prices - ((high - low) * d * 0.5).norm()
    through_zero = _convex(prices, slopes + (low + high) * d * 0.5, lower, upper)
    return np.maximum(between.lower, through_zero.lower)


def _convex(prices: Ball, slopes: Ball, lower: Array, upper: Array) -> Ball:
    """Its lower end is at most the least of price·|x| − slopes·x, since |v||x| ≥ v·x for any v."""
    price = (prices - Ball(slopes.rad).norm()).lower[:, None]
    farthest = Ball(np.maximum(-lower, upper)).norm().upper[:, None]
    scale, ratio = np.maximum(price, 0.0) * (1 - 1e-14) / farthest, 2.0**32
    for _ in range(48):  # the best v is the longest of these that is no longer than the price
        trial = scale * ratio
        length = np.linalg.norm(np.clip(slopes.mid, trial * lower, trial * upper), axis=1)
        scale, ratio = np.where(length[:, None] <= price * (1 - 1e-14), trial, scale), ratio**0.5
    v = Ball(np.clip(slopes.mid, scale * lower, scale * upper))
    shortfall = np.minimum((Ball(price[:, 0]) - v.norm()).lower, 0.0)
    rest = v - slopes.mid
    ends = np.minimum((rest * lower).lower, (rest * upper).lower)
    return Ball(ends).sum() + Ball(shortfall) * farthest[:, 0]
