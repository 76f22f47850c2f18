"""Sources at given directions, with the amplitudes that fit the snapshots best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.applications.doa.data import ROUNDING, Snapshots
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.refinement import hold_at_bounds
from stls_engine.spec.arrays import Array

_RIVAL_PEAK = 0.9
_MOST_STARTS = 3


@dataclass(frozen=True, eq=False)
class Scene:
    """What all fits of one search share.

    The elements' log gains are `error_stds @ errors`, and `error_weight·‖errors‖²` is their cost.
    """

    geometry: Geometry
    data: Snapshots
    error_stds: Array  # complex; the gain's, then j times the phase's; without those that are 0
    error_weight: float = 0.0

    def empty_fit(self) -> "DirectionFit":
        return DirectionFit(self, np.empty(0), np.zeros((len(self.error_stds), len(self.data.Y))))

    def freedom(self, order: int) -> float:
        """The complex degrees of freedom in the residual of that many sources."""
        return max((len(self.data.Y) - order) * self.data.looks - order / 2, 0.5)

    @cached_property
    def scanned_data(self) -> Array:
        return self.geometry.scan_beams @ self.data.Y


class DirectionFit:
    """The maximum-likelihood fit, with a weak prior that keeps sources apart.

    Without that prior, two unresolved sources tend to meet, with huge opposite amplitudes. It adds
    −log(1 − |correlation|²) for each pair to the negative log-likelihood, freedom·log(misfit).
    """

    def __init__(self, scene: Scene, sines: Array, errors: Array) -> None:
        self.scene, self.sines, self.errors = scene, sines, errors
        self.order = len(sines)
        self.gains = np.exp(scene.error_stds @ errors)
        self._ideal = scene.geometry.steering(sines)
        self.steering = self.gains[:, None] * self._ideal
        self._basis, self._triangle = np.linalg.qr(self.steering)
        self._coordinates = self._basis.conj().T @ scene.data.Y
        self._residual = scene.data.Y - self._basis @ self._coordinates
        self.unexplained = float(np.vdot(self._residual, self._residual).real)
        self.misfit = self.unexplained + scene.error_weight * float(np.vdot(errors, errors))
        self.is_exact = self.misfit <= ROUNDING
        self.freedom = scene.freedom(self.order)
        self._correlation = self._ideal.conj().T @ self._ideal / len(self.gains)
        self._correlation.flat[:: self.order + 1] = 0
        self._distinctness = np.maximum(1 - np.abs(self._correlation) ** 2, 1e-15)
        crowding = -np.log(self._distinctness).sum() / (2 * self.freedom)
        self._prior_factor = float(np.exp(min(crowding, 200)))
        self.cost = self.misfit * self._prior_factor

    @cached_property
    def _inverse_triangle(self) -> Array:
        triangle = self._triangle.copy()
        triangle.flat[:: self.order + 1] += 1e-14 * (np.abs(triangle.diagonal()) < 1e-15)
        return np.linalg.inv(triangle)

    @cached_property
    def amplitudes(self) -> Array:
        return self._inverse_triangle @ self._coordinates

    def amplitudes_of(self, snapshots: Array) -> Array:
        return self._inverse_triangle @ (self._basis.conj().T @ snapshots)

    def information(self) -> tuple[Array, Array]:
        """The normal equations of the misfit in the sines and errors, amplitudes eliminated."""
        # Each parameter moves the model by a column of `shapes` times a row of `signals`.
        scene = self.scene
        shapes, signals = 1j * scene.geometry.slopes[:, None] * self.steering, self.amplitudes
        if self.errors.size:
            shapes = np.hstack([shapes, np.kron(scene.error_stds, np.eye(len(shapes)))])
            signals = np.vstack([signals, *[self.steering @ signals] * len(scene.error_stds)])
        shapes -= self._basis @ (self._basis.conj().T @ shapes)
        adjoint, conjugate = shapes.conj().T, signals.conj()
        H = ((adjoint @ shapes) * (conjugate @ signals.T)).real.copy()
        g = ((adjoint @ self._residual) * conjugate).real.sum(axis=1)
        if self.errors.size:
            H[self.order :, self.order :] += scene.error_weight * np.eye(self.errors.size)
            g[self.order :] -= scene.error_weight * self.errors.ravel()
        return H, g

    def normal_equations(self) -> tuple[Array, Array]:
        geometry, order = self.scene.geometry, self.order
        H, g = self.information()
        if order > 1:
            turning = self._ideal.conj().T @ (1j * geometry.slopes[:, None] * self._ideal)
            slope = (self._correlation.conj() * turning).real / self._distinctness / len(self.gains)
            variance, stiffness = self.misfit / self.freedom, slope * slope
            g[:order] -= variance * slope.sum(axis=0)
            H[:order, :order] += variance * (np.diag(stiffness.sum(axis=0)) - stiffness)
        if not geometry.wraps:
            hold_at_bounds(H, g, self.sines <= geometry.low, self.sines >= geometry.high)
        return self._prior_factor * H, self._prior_factor * g

    def at(self, sines: Array) -> "DirectionFit":
        return DirectionFit(self.scene, sines, self.errors)

    def moved(self, step: Array) -> "DirectionFit":
        sines = self.scene.geometry.confined(self.sines + step[: self.order])
        errors = self.errors + step[self.order :].reshape(self.errors.shape).clip(-3, 3)
        return DirectionFit(self.scene, sines, errors)

    def grown(self) -> list["DirectionFit"]:
        sines, gains = self.next_sources(_MOST_STARTS)
        rivals = sines[gains >= _RIVAL_PEAK * gains[0]]
        return [self.at(np.append(self.sines, sine)) for sine in rivals]

    def next_sources(self, count: int) -> tuple[Array, Array]:
        """The best directions for one more source, and how much each would explain."""
        sines, gains = _peaks(self.scene.geometry.scan, self._gain_by_direction())
        best = np.argsort(-gains)[:count]
        return sines[best], gains[best]

    def shrunk(self) -> list["DirectionFit"]:
        return [self.at(np.delete(self.sines, k)) for k in np.argsort(self.own_energies())[:2]]

    def own_energies(self) -> Array:
        """What each source explains that the others cannot."""
        return _row_energy(self.amplitudes) / _row_energy(self._inverse_triangle)

    def _gain_by_direction(self) -> Array:
        """How much of the residual one more source would explain, across the scan."""
        beams, conjugate = self.scene.geometry.scan_beams, self.gains.conj()[:, None]
        overlap = beams @ (conjugate * self._basis)
        if self.errors.size or self.is_exact or self._residual.shape[1] <= self.order:
            response = beams @ (conjugate * self._residual)
        else:
            response = self.scene.scanned_data - overlap @ self._coordinates
        whole = np.vdot(self.gains, self.gains).real
        novelty = whole - _row_energy(overlap)
        return np.where(novelty > 1e-10 * whole, _row_energy(response), 0) / novelty.clip(1e-300)


def _row_energy(matrix: Array) -> Array:
    parts = np.ascontiguousarray(matrix).view(float)
    return np.einsum("ij,ij->i", parts, parts)


def _peaks(points: Array, values: Array) -> tuple[Array, Array]:
    """The places and heights of the local maxima, by a parabola through each."""
    padded = np.concatenate([values[1:2], values, values[-2:-1]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    left, top, right = padded[peaks], values[peaks], padded[peaks + 2]
    shift = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-300)
    return points[peaks] + shift * (points[1] - points[0]), top + (right - left) * shift / 4
