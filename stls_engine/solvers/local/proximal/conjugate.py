"""Inexact Newton steps by conjugate gradients, for Hessians too large to form."""

import numpy as np

from stls_engine.monitor import Monitor
from stls_engine.solvers.local.proximal.face import Face
from stls_engine.spec.arrays import Array

MOST_PRODUCTS = 60  # Speed: with the Hessian, in one step
MOST_ROUNDS = 3  # Speed: of pinning groups at zero, in one step


class Preconditioner:
    """Inverts the Hessian's main part: JᴴJ across columns times M⁻¹ across snapshots, plus a
    diagonal for the penalty. Two small eigenproblems diagonalise it."""

    def __init__(self, face: Face, moving: Array) -> None:
        point = face.state.point
        self._face, self._moving = face, moving
        self._kept = face.rows(moving.astype(float)).any(axis=1)
        precisions = np.broadcast_to(point.covariance.precisions, len(point.V))
        J = point.corrected_columns[:, self._kept] * np.sqrt(2 * precisions)[:, None]
        coupling = point.covariance.snapshot_coupling
        if point.X.dtype.kind != "c":
            J, coupling = np.vstack([J.real, J.imag]), coupling.real
        ridge = face.rows(face.across + 1e-6 * face.scale).real.max(axis=1)[self._kept]
        J = J / np.sqrt(ridge)
        by_column, vectors = np.linalg.eigh(J.conj().T @ J)
        self._left = vectors / np.sqrt(ridge)[:, None]
        by_snapshot, self._right = np.linalg.eigh(coupling)
        self._divisors = 1 + np.abs(np.outer(by_column, by_snapshot))

    def __call__(self, r: Array) -> Array:
        R, left, right = self._face.rows(r * self._moving), self._left, self._right
        turned = left.conj().T @ R[self._kept] @ right
        R[self._kept] = left @ (turned / self._divisors) @ right.conj().T
        return self._face.vector(R) * self._moving


def conjugate_steps(face: Face, monitor: Monitor) -> list[Array]:
    """The step; and, if it carries segments through zero, another that puts them there."""
    moving = np.ones(len(face.x), bool)
    first = d = _minimise(face, np.zeros_like(face.x), moving, monitor)
    for _ in range(MOST_ROUNDS):
        passed = moving & (face.clipped(face.x + d) == 0) & (face.x != 0)
        moving = moving & ~passed
        if not passed.any() or not moving.any() or monitor.stop_reason():
            break
        d = _minimise(face, np.where(passed, -face.x, d), moving, monitor)
    return [first] if d is first else [first, d]


def _minimise(face: Face, d: Array, moving: Array, monitor: Monitor) -> Array:
    """Lowers the quadratic model from d, along the bound if X is on it."""
    precondition = Preconditioner(face, moving)
    normal = face.normal * face.on_bound
    yielding = precondition(normal)
    if (softness := normal @ yielding) > 0:
        yielding /= softness
        d = d + (face.slack - normal @ d) * yielding

    def tangential(r: Array) -> Array:
        return r - normal * (yielding @ r)

    r = tangential(-face.gradient - (face.hessian_times(d) if d.any() else 0.0))
    direction = precondition(r)
    size = first = r @ direction
    for _ in range(MOST_PRODUCTS):
        if size <= 1e-4 * first or monitor.stop_reason():
            break
        product = face.hessian_times(direction)
        curvature = direction @ product
        if curvature * face.state.cost <= size**2 / 2:
            # The model promises more than the whole cost, so go only as far as that takes.
            return d + face.state.cost / size * direction
        d = d + size / curvature * direction
        r = tangential(r - size / curvature * product)
        z = precondition(r)
        size, previous = r @ z, size
        direction = z + size / previous * direction
    return d
