"""Minimises the convex relaxation of a box, whose dual vector gives the best bound."""

import math
from collections.abc import Generator
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from stls_engine.solvers.proof.bounds.relaxation import new_iterate
from stls_engine.solvers.proof.dual import hull as hulls
from stls_engine.solvers.proof.dual.blocks import Region, best_bound, bound_at
from stls_engine.solvers.proof.dual.form import RealForm
from stls_engine.solvers.proof.dual.planes import Planes
from stls_engine.solvers.proof.dual.variances import Variances
from stls_engine.spec.arrays import Array

ACCURACY = 0.05  # speed: of the bound, relative to the relaxation's distance from the level
FEWEST_ENTERING = 12  # speed: resting blocks that one step may bring in
STEP_WORK = 300_000  # speed: what a step costs outside its products, in multiplications
SHORTENINGS = 8  # speed: of a step, each to a third


class Measured(NamedTuple):
    point: Array  # the mix of the vertices
    root: Array  # of M there
    constants: Array | None  # whitened and orthonormal
    theta: Array
    fit: float


class Relaxed:
    """The least rᵀM̄⁻¹r + λt, where M̄ has chords for squares. μ has an augmented Lagrangian."""

    def __init__(
        self, form: RealForm, planes: Planes, variances: Variances, stiffness: float, nu: float
    ) -> None:
        self._form, self._planes, self.variances = form, planes, variances
        self._stiffness, self._multiplier = stiffness, nu
        self.theta, self.nu, self.bound = np.zeros(len(form.y)), nu, -math.inf
        self.work = 0

    def start(self, lower: Array, upper: Array, x: Array) -> None:
        form, x = self._form, x.copy()
        blocks, size = form.shape
        slots = 3 if size == 1 else 2 * size + 3
        self.box = Region(lower.copy(), upper.copy(), np.zeros(blocks, bool))
        self._hull = hulls.Hull(np.zeros((blocks, slots, 2 * size + 1)), np.empty((blocks, slots)))
        x[-1] = 0.0
        hulls.seed_all(self._hull, self.box, x)
        if self._stiffness:
            spare = max(1 - form.weights @ np.linalg.norm(x, axis=1) / form.mu, 0.0)
            self._hull.vertices[-1, 1, -1], self._hull.shares[-1, :2] = form.mu, (1 - spare, spare)
        self.point = hulls.mixed(*self._hull)

    def pinned(self, coordinate: int, value: float) -> Self:
        """A copy with one coordinate fixed."""
        other, x = copy(self), self.x
        other.box = box = Region(*(part.copy() for part in self.box))
        other._hull = hulls.Hull(*(part.copy() for part in self._hull))
        box.lower.flat[coordinate] = box.upper.flat[coordinate] = value
        hulls.seed(other._hull, box, x, coordinate // self._form.shape[1])
        other.work = 0
        return other

    @property
    def x(self) -> Array:
        return self.point[:, : self._form.shape[1]].copy()

    @property
    def chord_gaps(self) -> Array:
        return self.point[:, self._form.shape[1] : -1] - self.x**2

    def minimise(self, level: float, tolerance: float, steps: int) -> Generator[None, None, None]:
        """Leaves the best θ and ν that it met, with an estimate of their bound."""
        form, hull = self._form, self._hull
        self.bound, self.state = -math.inf, self._measure(hull.shares)
        found, minima = np.empty(hull.vertices.shape[::2]), np.empty(form.shape[0])
        for remaining in range(steps, -1, -1):
            if (state := self.state) is None:
                return
            self.work += STEP_WORK + form.columns.size + self.variances.work
            plane = self._planes.estimated(self.variances, state.theta, level)
            bound, nu = best_bound(plane, max(self._multiplier, 0.0), self.box, found)
            if bound > self.bound:
                self.bound, self.theta, self.nu, self.point = bound, state.theta, nu, state.point
            value = self._merit(state)
            wanted = max(tolerance, ACCURACY * abs(level - value))
            # A relaxation that is clearly above the level closes its box.
            if (
                not remaining
                or abs(value - self.bound) <= wanted
                or self.bound > level + 10 * wanted
            ):
                return
            bound_at(plane, self._multiplier, self.box, minima, found)
            prices = (form.lambda_ + self._multiplier) * form.weights[:, None]
            gradient = np.concatenate((-plane.slopes, -plane.concave, prices), axis=1)
            gains = np.einsum("gi,gi->g", gradient, state.point) - minima
            resting = state.point[:, -1] == 0
            most = FEWEST_ENTERING + (len(gains) - np.count_nonzero(resting)) // 2
            entering = gains > 0.1 * wanted / len(gains)
            if np.count_nonzero(entering & resting) > most:
                entering &= ~resting | (gains >= np.partition(gains[resting], -most)[-most])
            active = hulls.admit(hull, found, entering)
            if not self._step(state, gradient[active], active, value, 0.1 * wanted / len(active)):
                return
            yield

    def whitened(self, state: Measured, rows: Array) -> Array:
        return _projected(self.variances.whiten(state.root, rows), state.constants)

    def _excess(self, state: Measured) -> float:
        form = self._form
        return float(form.weights @ state.point[:, -1] - form.mu) if self._stiffness else 0.0

    def _merit(self, state: Measured) -> float:
        form, excess = self._form, self._excess(state)
        penalty = form.lambda_ * (form.weights @ state.point[:, -1])
        return float(state.fit + penalty + (self._multiplier + self._stiffness * excess) * excess)

    def _measure(self, shares: Array) -> Measured | None:
        form, variances, size = self._form, self.variances, self._form.shape[1]
        point = hulls.mixed(self._hull.vertices, shares)
        x = point[:, :size].ravel()
        if (root := variances.root(x, point[:, size:-1].ravel())) is None:
            return None
        used, constants = np.flatnonzero(x), None
        if form.constants is not None:
            constants = np.linalg.qr(variances.whiten(root, form.constants).T)[0]
        residual = variances.whiten(root, form.y - x[used] @ form.columns[used])
        residual = _projected(residual, constants)
        theta, fit = variances.whiten(root, residual, True), float(residual @ residual)
        return Measured(point, root, constants, theta, fit) if math.isfinite(fit) else None

    def _step(
        self, state: Measured, gradient: Array, active: Array, value: float, tolerance: float
    ) -> bool:
        form, hull, size = self._form, self._hull, self._form.shape[1]
        count, rows = len(active), len(form.y)
        coordinates = (active[:, None] * size + np.arange(size)).ravel()
        along_x, along_square = self.variances.moves(state.theta, coordinates)
        moves = np.concatenate((form.columns[coordinates] + along_x, along_square))
        moves = self.whitened(state, moves).reshape(2, count, size, rows)
        columns = np.zeros((count, 2 * size + 1, rows + 1))
        columns[:, :size, :-1], columns[:, size:-1, :-1] = moves
        weights = form.weights[active]
        columns[:, -1, -1] = math.sqrt(self._stiffness) * weights
        gradient[:, -1] += 2 * self._stiffness * self._excess(state) * weights
        before = hull.shares[active]
        step = hulls.Step(
            vertices=hull.vertices[active],
            shares=before.copy(),
            gradient=gradient,
            columns=columns,
            bases=np.zeros(count, np.int64),
            images=np.empty((before.size, rows + 1)),
            slopes=np.empty(before.size),
        )
        hulls.minimise_model(step, new_iterate(0, int(np.count_nonzero(before >= 0))), tolerance)
        self.work += count**2 * size**2 * rows
        for shortening in range(SHORTENINGS):
            hull.shares[active] = before + (step.shares - before) / 3**shortening
            trial = self._measure(hull.shares)
            if trial is not None and self._merit(trial) <= value:
                self.state = trial
                if shortening == 0:
                    self._multiplier += 2 * self._stiffness * self._excess(trial)
                return True
        hull.shares[active] = before
        return False


def _projected(rows: Array, basis: Array | None) -> Array:
    return rows if basis is None else rows - (rows @ basis) @ basis.T
