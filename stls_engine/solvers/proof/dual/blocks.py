"""The least value of a dual bound on a box, block by block (P33), and the cuts it allows (P35)."""

import math
from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array

BISECTIONS = 30  # speed: for the v of (P34); any v in its ball is valid
CUT_BISECTIONS = 12  # speed: for the place of a cut, which is valid wherever it ends
ROUNDOFF = 2.0**-49  # sound: for each term of the sums in (P34) and (P35)
NU_TRIALS = 12  # speed: values of ν, each four times as far from the first


class Plane(NamedTuple):
    """F ≥ constant − ν·budget + Σ φ, with φ = price·‖x‖ − Σ (slope·x + concave·x²) in (P33)."""

    constant: float
    slopes: Array
    concave: Array
    errors: Array  # what rounding takes off each block's price
    weights: Array
    lambda_: float
    budget: float


class Region(NamedTuple):
    """A box, and for each block whether the radial chord of (P34) is the one in use."""

    lower: Array
    upper: Array
    radial: Array


@kernel
def _least_real(
    price: float, slope: float, concave: float, low: float, high: float
) -> tuple[float, float]:
    """φ is concave on either side of 0. Also returns where it is least."""
    best, at = math.inf, 0.0
    for x in (min(max(0.0, low), high), low, high):
        value = price * abs(x) - (slope + concave * x) * x
        if value < best or math.isnan(value):
            best, at = value, x
    return best, at


@kernel
def least(plane: Plane, nu: float, box: Region, g: int, radial: bool, vertices: Array) -> float:
    """A lower bound on block g's φ. `vertices[g]` gets the x, x² and ‖x‖ that attain it."""
    lower, upper, slopes, concave = box.lower, box.upper, plane.slopes, plane.concave
    size, price = lower.shape[1], (plane.lambda_ + nu) * plane.weights[g] - plane.errors[g]
    if size == 1:
        best, at = _least_real(price, slopes[g, 0], concave[g, 0], lower[g, 0], upper[g, 0])
        vertices[g, 0], vertices[g, 1], vertices[g, 2] = at, at * at, abs(at)
        return best
    value = spread = farthest = nearest = steepness = chords = 0.0
    rounding = ROUNDOFF * (size + 8)
    for i in range(size):  # the chords' slopes wait in the vertex
        low, high = lower[g, i], upper[g, i]
        farthest += max(low * low, high * high)
        nearest += min(max(0.0, low), high) ** 2
        if radial:
            low, high = min(low, 0.0), max(high, 0.0)
            spread += (concave[g, i] * (high - low) / 2) ** 2
        else:
            value += concave[g, i] * (low * high - rounding * abs(low * high))
        chords += concave[g, i] * (abs(low) + abs(high))
        vertices[g, i] = slopes[g, i] + concave[g, i] * (low + high) * (0.5 if radial else 1.0)
        steepness += vertices[g, i] ** 2
    spread, farthest = math.sqrt(spread), math.sqrt(farthest)
    price -= spread + rounding * chords
    scale = 0.0  # σ in (P34)
    if nearest == 0.0 and (farthest == 0.0 or (price > 0 and steepness <= price * price)):
        scale = math.inf
    elif price > 0:
        scale, ratio = price / farthest, 2.0**32
        for _ in range(BISECTIONS):
            trial, squares = scale * ratio, 0.0
            for i in range(size):
                squares += min(max(vertices[g, i], trial * lower[g, i]), trial * upper[g, i]) ** 2
            scale, ratio = trial if squares <= price * price else scale, math.sqrt(ratio)
    else:
        value += price * farthest
    norm = 0.0
    for i in range(size):
        low, high, slope, x = lower[g, i], upper[g, i], vertices[g, i], 0.0
        if scale < math.inf:
            rest = min(max(slope, scale * low), scale * high) - slope
            value += min(rest * low, rest * high)
            x = low if rest > 0 else high if rest < 0 else slope / scale if scale > 0 else low
        vertices[g, i] = x = 0.0 if abs(x) < 1e-17 * farthest and low <= 0.0 <= high else x
        norm += x * x
    vertices[g, 2 * size] = norm = math.sqrt(norm) if price > 0 else farthest
    for i in range(size):
        low, high, x = lower[g, i], upper[g, i], vertices[g, i]
        if radial:
            low, high = min(low, 0.0), max(high, 0.0)
            share = concave[g, i] * (high - low) / (2 * spread) if spread > 0 else 1.0
            vertices[g, size + i] = max(((high - low) * share * norm + (low + high) * x) / 2, 0.0)
        else:
            vertices[g, size + i] = (low + high) * x - low * high
    return value


@kernel
def bound_at(plane: Plane, nu: float, box: Region, minima: Array, vertices: Array) -> float:
    """(P33), with each block's least φ in `minima`."""
    total = plane.constant - nu * plane.budget
    lower, upper, slopes, concave = box.lower, box.upper, plane.slopes, plane.concave
    weights, errors, rate = plane.weights, plane.errors, plane.lambda_ + nu
    if lower.shape[1] == 1:  # as `least` does; passing it the arrays would take ten times as long
        for g in range(len(minima)):
            price = rate * weights[g] - errors[g]
            minima[g], x = _least_real(price, slopes[g, 0], concave[g, 0], lower[g, 0], upper[g, 0])
            vertices[g, 0], vertices[g, 1], vertices[g, 2] = x, x * x, abs(x)
    else:
        for g in range(len(minima)):
            minima[g] = least(plane, nu, box, g, box.radial[g], vertices)
    for g in range(len(minima)):
        total += minima[g]
    return total


@kernel
def best_bound(plane: Plane, nu: float, box: Region, vertices: Array) -> tuple[float, float]:
    """The bound, which is concave in ν, at a good ν near this one; and that ν."""
    minima, start = np.empty(len(vertices)), nu
    best = bound_at(plane, nu, box, minima, vertices)
    slope = -plane.budget
    for g in range(len(minima)):
        slope += plane.weights[g] * vertices[g, -1]
    step = math.copysign(1e-6 * (plane.lambda_ + nu), slope)
    for _ in range(NU_TRIALS):
        trial = max(start + step, 0.0)
        if trial == nu:
            break
        bound = bound_at(plane, trial, box, minima, vertices)
        if not bound > best:
            break
        best, nu, step = bound, trial, 4 * step
    return best, nu


@kernel
def cuts(plane: Plane, nu: float, box: Region, level: float, among: Array, share: float) -> Array:
    """(P35): rows (coordinate, side, new end) that take at least this share off a range."""
    lower, upper = box.lower, box.upper
    blocks, size = lower.shape
    minima, vertices = np.empty(blocks), np.empty((blocks, 2 * size + 1))
    deficit = level - bound_at(plane, nu, box, minima, vertices)
    found, count = np.empty((2 * len(among), 3)), 0
    for coordinate in among:
        g, i = coordinate // size, coordinate % size
        low, high, needed = lower[g, i], upper[g, i], minima[g] + deficit
        needed += ROUNDOFF * blocks * abs(minima[g])
        room = high - low
        for side in (1.0, -1.0):
            end, cut, inner = (high, high, low) if side > 0 else (low, low, high)
            reach, gap = side * (end - inner), share * room
            if 0.0 < side * end < reach:  # a resting block is cut to a small share of its range
                reach = side * end
            step = reach - gap
            for trial in range(2 * CUT_BISECTIONS if room > 0 and step > 0 else 0):
                at = end - side * gap if trial == 0 else cut - side * step
                lower[g, i], upper[g, i] = (at, high) if side > 0 else (low, at)
                value = least(plane, nu, box, g, box.radial[g], vertices)
                if size > 1 and not value >= needed:
                    value = least(plane, nu, box, g, not box.radial[g], vertices)
                lower[g, i], upper[g, i] = low, high
                if value >= needed:
                    cut = at
                elif trial == 0 or (trial >= CUT_BISECTIONS and step < 0.01 * abs(cut)):
                    break
                step /= 2
            crosses = side < 0 and count > 0 and found[count - 1, 0] == coordinate
            if cut != end and low <= cut <= high and not (crosses and cut > found[count - 1, 2]):
                found[count, 0], found[count, 1], found[count, 2] = coordinate, side, cut
                count += 1
    return found[:count]
