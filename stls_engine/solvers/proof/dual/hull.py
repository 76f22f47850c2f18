"""A relaxed point, as a mix of a few vertices in each block. It finds θ, so it only adds speed.

A vertex holds x, what stands for x², and what stands for ‖x‖. The blocks' least φ supply new
ones, which makes this a fully corrective Frank–Wolfe method with Gauss–Newton steps.
"""

import math
from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import solve_lower, solve_upper
from stls_engine.solvers.proof.bounds.active_set import fix
from stls_engine.solvers.proof.bounds.relaxation import COUNT, Iterate
from stls_engine.solvers.proof.dual.blocks import Region
from stls_engine.spec.arrays import Array

MOST_FREED = 6  # speed: vertices that enter the mix at once
LEAST_PIVOT = 1e-12  # speed: as a share of the diagonal, since vertices can be dependent


class Hull(NamedTuple):
    vertices: Array  # blocks × slots × (2·coordinates + 1)
    shares: Array  # blocks × slots, which add up to 1 in each block; −1 marks an empty slot


@kernel
def seed(hull: Hull, box: Region, x: Array, g: int) -> None:
    """Puts block g at x, between the two ends of its ray in the box, and chooses its chord."""
    vertices, shares, lower, upper = hull.vertices, hull.shares, box.lower, box.upper
    size = x.shape[1]
    near, far, norm, spread, excess = 0.0, math.inf, 0.0, 0.0, 0.0
    for i in range(size):
        low, high = lower[g, i], upper[g, i]
        at = x[g, i] = min(max(x[g, i], low), high)
        if at != 0.0:
            near = max(near, (low if at > 0 else high) / at)
            far = min(far, (high if at > 0 else low) / at)
        norm += at * at
        spread += (max(high, 0.0) - min(low, 0.0)) ** 2 / 4
        excess += (max(high, 0.0) + min(low, 0.0)) / 2 * at - (low + high) * at + low * high
    norm, spread = math.sqrt(norm), math.sqrt(spread)
    radial = box.radial[g] = excess + spread * norm <= 0.0
    for slot in range(shares.shape[1]):
        shares[g, slot] = -1.0
    if norm == 0.0 or not near < far < 1e300:
        near = far = 1.0
    shares[g, 0] = 1.0 if near == far else (far - 1) / (far - near)
    shares[g, 1] = -1.0 if near == far else (1 - near) / (far - near)
    for slot in range(2):
        scale = far if slot else near
        vertices[g, slot, 2 * size] = scale * norm
        for i in range(size):
            low, high, at = lower[g, i], upper[g, i], scale * x[g, i]
            square = (low + high) * at - low * high
            if radial:
                low, high = min(low, 0.0), max(high, 0.0)
                square = (high - low) ** 2 * scale * norm / (4 * spread) if spread > 0 else 0.0
                square += (low + high) * at / 2
            vertices[g, slot, i] = at
            vertices[g, slot, size + i] = max(square, 0.0) if size > 1 else at * at


@kernel
def seed_all(hull: Hull, box: Region, x: Array) -> None:
    for g in range(len(x)):
        seed(hull, box, x, g)


@kernel
def mixed(vertices: Array, shares: Array) -> Array:
    point = np.zeros((len(shares), vertices.shape[2]))
    for g in range(len(shares)):
        for slot in range(shares.shape[1]):
            if shares[g, slot] > 0.0:
                for i in range(point.shape[1]):
                    point[g, i] += shares[g, slot] * vertices[g, slot, i]
    return point


@kernel
def admit(hull: Hull, found: Array, entering: Array) -> Array:
    """Gives those blocks their new vertex, and returns the blocks that now have a choice."""
    vertices, shares = hull.vertices, hull.shares
    blocks, slots, width = vertices.shape
    active, count = np.empty(blocks, np.int64), 0
    for g in range(blocks):
        mixing, spare, other, known = 0, 0, 1, False
        for slot in range(slots):
            mixing += shares[g, slot] > 0.0
            same = shares[g, slot] >= 0.0
            for i in range(width):
                same = same and vertices[g, slot, i] == found[g, i]
            known = known or same
            if shares[g, slot] < shares[g, spare]:
                spare, other = slot, spare
        if entering[g] and not known and g < blocks - 1:
            share = shares[g, spare]
            if share > 0.0:  # no slot is free: two vertices become one
                shares[g, other] += share
                for i in range(width):
                    move = vertices[g, spare, i] - vertices[g, other, i]
                    vertices[g, other, i] += move * share / shares[g, other]
            shares[g, spare] = 0.0
            for i in range(width):
                vertices[g, spare, i] = found[g, i]
        if entering[g] or mixing > 1 or g == blocks - 1:
            active[count] = g
            count += 1
    return active[:count]


class Step(NamedTuple):
    """The model gradient·Δ + ‖columnsᵀΔ‖² of a move Δ of the mix, and its work space."""

    vertices: Array
    shares: Array
    gradient: Array  # blocks × entries of a vertex
    columns: Array  # the same × rows
    bases: Array  # the slot of each block that makes up its shares to 1
    images: Array  # of each free slot, less that of its base
    slopes: Array


@kernel
def _release(step: Step, free: Iterate, g: int, slot: int) -> None:
    count, number = free.counters[COUNT], g * step.shares.shape[1] + slot
    images, slope = step.images, 0.0
    for k in range(images.shape[1]):
        images[number, k] = 0.0
    for i in range(step.vertices.shape[2]):
        move = step.vertices[g, slot, i] - step.vertices[g, step.bases[g], i]
        slope += move * step.gradient[g, i]
        for k in range(images.shape[1]):
            images[number, k] += move * step.columns[g, i, k]
    step.slopes[number], free.free[count] = slope, number
    row = free.factor[count]
    for place in range(count + 1):
        total, other = 0.0, free.free[place]
        for k in range(images.shape[1]):
            total += images[number, k] * images[other, k]
        row[place] = total
    floor = LEAST_PIVOT * (row[count] + abs(slope)) + 1e-290
    row[count] = math.sqrt(max(row[count] - solve_lower(free.factor, count, row), floor))
    free.counters[COUNT] += 1


@kernel
def _rebase(step: Step, free: Iterate, g: int) -> None:
    slots, base = step.shares.shape[1], 0
    for place in range(free.counters[COUNT] - 1, -1, -1):
        if free.free[place] // slots == g:
            fix(free, place)
    for slot in range(slots):
        base = slot if step.shares[g, slot] > step.shares[g, base] else base
    step.bases[g] = base
    for slot in range(slots):
        if slot != base and step.shares[g, slot] > 0.0:
            _release(step, free, g, slot)


@kernel
def _descend(step: Step, free: Iterate, image: Array) -> bool:
    """A Newton step over the free slots. False if a share reached 0 on the way."""
    shares, images, numbers = step.shares, step.images, free.free
    (blocks, slots), count = shares.shape, free.counters[COUNT]
    move, of_base = np.empty(count), np.zeros(blocks)
    for place in range(count):
        total, number = step.slopes[numbers[place]] / 2, numbers[place]
        for k in range(len(image)):
            total += images[number, k] * image[k]
        move[place] = -total
    solve_lower(free.factor, count, move)
    solve_upper(free.factor, count, move)
    length, blocking, emptied = 1.0, -1, -1
    for place in range(count):
        g, slot = divmod(numbers[place], slots)
        of_base[g] -= move[place]
        if shares[g, slot] + length * move[place] < 0.0:
            length, blocking = -shares[g, slot] / move[place], place
    for g in range(blocks):
        if shares[g, step.bases[g]] + length * of_base[g] < 0.0:
            length, emptied = -shares[g, step.bases[g]] / of_base[g], g
    for g in range(blocks):
        shares[g, step.bases[g]] = max(shares[g, step.bases[g]] + length * of_base[g], 0.0)
    for place in range(count):
        number, change = numbers[place], length * move[place]
        g, slot = divmod(number, slots)
        shares[g, slot] = max(shares[g, slot] + change, 0.0)
        for k in range(len(image)):
            image[k] += change * images[number, k]
    if emptied >= 0:
        shares[emptied, step.bases[emptied]] = 0.0
        _rebase(step, free, emptied)
    elif blocking >= 0:
        shares[numbers[blocking] // slots, numbers[blocking] % slots] = 0.0
        fix(free, blocking)
    return emptied < 0 and blocking < 0


@kernel
def minimise_model(step: Step, free: Iterate, tolerance: float) -> None:
    """A primal active-set method over the blocks' simplices. It changes `step.shares`."""
    vertices, shares, columns = step.vertices, step.shares, step.columns
    (blocks, slots, width), image = vertices.shape, np.zeros(columns.shape[2])
    for g in range(blocks):
        _rebase(step, free, g)
    gains, best, gradient = np.empty(blocks), np.zeros(blocks, np.int64), np.empty(width)
    for _ in range(20 + 4 * blocks):
        if not _descend(step, free, image):
            continue
        for g in range(blocks):
            gains[g] = 0.0
            for i in range(width):
                total = 0.0
                for k in range(len(image)):
                    total += columns[g, i, k] * image[k]
                gradient[i] = step.gradient[g, i] + 2 * total
            for slot in range(slots):
                gain = 0.0
                for i in range(width):
                    gain += gradient[i] * (vertices[g, step.bases[g], i] - vertices[g, slot, i])
                for place in range(free.counters[COUNT] if shares[g, slot] == 0.0 else 0):
                    gain = 0.0 if free.free[place] == g * slots + slot else gain
                if shares[g, slot] == 0.0 and gain > gains[g]:
                    gains[g], best[g] = gain, slot
        for freed in range(MOST_FREED + blocks // 8):
            top = 0
            for g in range(blocks):
                top = g if gains[g] > gains[top] else top
            if not gains[top] > tolerance:
                if freed == 0:
                    return
                break
            gains[top] = 0.0
            _release(step, free, top, best[top])
