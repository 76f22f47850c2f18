"""Drives the kernels on one relaxation at a time, yielding between short calls."""

import math
from collections.abc import Generator

import numpy as np

from stls_engine.numerics.dense import solve_lower
from stls_engine.solvers.proof.bounds.relaxation import COUNT, WORK, Data, Relaxation, new_point
from stls_engine.solvers.proof.bounds.shrinking import copy_point, probe_each, relax, shrink
from stls_engine.spec.arrays import Array

STEP_WORK = 50_000_000  # multiplications between two looks at the monitor
MOST_STEPS = 200  # on one relaxation
MOST_FREE = 1500

Bounding = Generator[None, None, float]


class Bounder:
    """Every method leaves `point` at the minimum of the relaxation that it was given."""

    def __init__(self, data: Data, rows: int) -> None:
        size = len(data.weights)
        most_free = min(size, 2 * rows + 32, MOST_FREE)
        self._data = data
        self.point, self._trial = new_point(size, most_free), new_point(size, most_free)
        self.slopes = np.zeros(size)  # of the plane behind the last bound from `relax`

    @property
    def work(self) -> int:
        return int(self.point.tally[WORK])

    @property
    def x(self) -> Array:
        n = len(self._data.gram)
        return self.point.z[:n] - self.point.z[n:-1]

    def relax(self, relaxation: Relaxation) -> Bounding:
        """Bounds g on the box, and shrinks the box with that bound."""
        self.point.tally[COUNT] = 0
        for _ in range(MOST_STEPS):
            limit = self.work + STEP_WORK
            bound = relax(self._data, relaxation, self.point, self.slopes, limit)
            if bound >= 0 or self.work < limit:
                break
            yield
        if bound < 0:
            shrink(relaxation, self.slopes, bound)
        return bound

    def relax_briefly(self, relaxation: Relaxation) -> float:
        """The bound that one short step reaches."""
        self.point.tally[COUNT] = 0
        return relax(self._data, relaxation, self.point, self.slopes, self.work + STEP_WORK)

    def probe(self, relaxation: Relaxation, variables: Array, bound: float) -> Bounding:
        """Shrinks the ranges of these variables, and returns the bound that results."""
        points = self.point, self._trial
        while len(variables) and bound < 0:
            limit = self.work + STEP_WORK
            done, bound = probe_each(
                self._data, relaxation, *points, self.slopes, variables, bound, limit
            )
            variables = variables[done:]
            yield
        return bound

    def least_along(self, relaxation: Relaxation, direction: Array, bound: float) -> float:
        """A lower bound on direction·z where g < 0, for a direction with direction·point > 0."""
        point, count = self.point, self.point.tally[COUNT]
        here = float(direction @ point.z)
        ease = solve_lower(point.factor, count, direction[point.free[:count]])
        tilt = 2 * max(math.sqrt(-bound / ease) if ease > 0 else 0.0, -bound / here)
        tilted = relaxation._replace(
            linear=relaxation.linear + tilt * direction,
            constant=relaxation.constant - tilt * here,
            multiplier=relaxation.multiplier.copy(),
        )
        copy_point(point, self._trial)
        tilted_bound = relax(self._data, tilted, self._trial, self.slopes, self.work + STEP_WORK)
        point.tally[WORK] = self._trial.tally[WORK]
        return here + tilted_bound / tilt
