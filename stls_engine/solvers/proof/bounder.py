"""Drives the kernels on one relaxation at a time, yielding between short calls."""

import math
from collections.abc import Generator

import numpy as np

from stls_engine.numerics.dense import solve_lower
from stls_engine.solvers.proof.bounds.relaxation import (
    COUNT,
    WORK,
    GramData,
    Relaxation,
    new_iterate,
)
from stls_engine.solvers.proof.bounds.tightening import (
    copy_iterate,
    reduce_ranges,
    relax,
    tighten_each,
)
from stls_engine.spec.arrays import Array

STEP_WORK = 50_000_000  # speed: multiplications between two looks at the monitor
MOST_STEPS = 200  # speed: on one relaxation
MOST_FREE = 1500  # speed: variables in the Cholesky factor

Bounding = Generator[None, None, float]


class Bounder:
    """Every method leaves `point` at the minimum of the relaxation that it was given."""

    def __init__(self, data: GramData, rows: int) -> None:
        size = len(data.weights)
        most_free = min(size, 2 * rows + 32, MOST_FREE)
        self._data = data
        self.point, self._trial = new_iterate(size, most_free), new_iterate(size, most_free)
        self.slopes = np.zeros(size)  # of the plane behind the last bound from `relax`

    @property
    def work(self) -> int:
        return int(self.point.counters[WORK])

    @property
    def in_use(self) -> int:
        """The variables inside their ranges, which decide what a step costs."""
        return int(self.point.counters[COUNT])

    @property
    def x(self) -> Array:
        n = len(self._data.gram)
        return self.point.z[:n] - self.point.z[n:-1]

    def relax(self, relaxation: Relaxation) -> Bounding:
        """Bounds g on the box (P15), and reduces its ranges with that bound (P16)."""
        self.point.counters[COUNT] = 0
        for _ in range(MOST_STEPS):
            limit = self.work + STEP_WORK
            bound = relax(self._data, relaxation, self.point, self.slopes, limit)
            if bound >= 0 or self.work < limit:
                break
            yield
        if bound < 0:
            reduce_ranges(relaxation, self.slopes, bound)
        return bound

    def relax_briefly(self, relaxation: Relaxation) -> float:
        """The bound that one short step reaches."""
        self.point.counters[COUNT] = 0
        return relax(self._data, relaxation, self.point, self.slopes, self.work + STEP_WORK)

    def tighten(self, relaxation: Relaxation, variables: Array, bound: float) -> Bounding:
        """Tightens the ranges of these variables (P17), and returns the bound that results."""
        points = self.point, self._trial
        while len(variables) and bound < 0:
            limit = self.work + STEP_WORK
            done, bound = tighten_each(
                self._data, relaxation, *points, self.slopes, variables, bound, limit
            )
            variables = variables[done:]
            yield
        return bound

    def least_along(self, relaxation: Relaxation, direction: Array, bound: float) -> float:
        """(P18): a lower bound on direction·z where g < 0, given that direction·point > 0."""
        point, count = self.point, self.point.counters[COUNT]
        here = float(direction @ point.z)
        # Any τ > 0 is valid. With no end in the way, 2√(deficit / hᵀH⁻¹h) is the best.
        inverse_form = solve_lower(point.factor, count, direction[point.free[:count]])
        tau = 2 * max(math.sqrt(-bound / inverse_form) if inverse_form > 0 else 0.0, -bound / here)
        shifted = relaxation._replace(
            linear=relaxation.linear + tau * direction,
            constant=relaxation.constant - tau * here,
            multiplier=relaxation.multiplier.copy(),
        )
        copy_iterate(point, self._trial)
        shifted_bound = relax(self._data, shifted, self._trial, self.slopes, self.work + STEP_WORK)
        point.counters[WORK] = self._trial.counters[WORK]
        return here + shifted_bound / tau
