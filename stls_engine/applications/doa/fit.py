"""Sources at given directions, with the amplitudes that fit each band best."""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import lapack

from stls_engine.applications.doa.data import ROUNDING, energy
from stls_engine.applications.doa.residual import Residual
from stls_engine.applications.doa.scene import Scene
from stls_engine.applications.refinement import hold_at_bounds
from stls_engine.spec.arrays import Array

_MOST_STARTS = 3  # for one more source; trades speed against local minima
_BAND_FLOOR = 1e-7  # of a band's energy: frames leak that much, and no band may outweigh the rest


def empty_fit(scene: Scene) -> "DirectionFit":
    _, elements, coordinates = scene.geometry.slopes.shape
    errors = np.zeros((len(scene.error_stds), elements))
    return DirectionFit(scene, np.empty((0, coordinates)), errors)


def _orthogonalised(columns: Array) -> tuple[Array, Array]:
    """Each band's Q and R. For one small band, numpy's wrapper takes most of the time."""
    bands, elements, order = columns.shape
    if bands > 1 or not 0 < order <= elements:
        return np.linalg.qr(columns)
    packed, scales, *_ = lapack.zgeqrf(columns[0])
    return lapack.zungqr(packed, scales)[0][None], (packed[:order] * _upper(order))[None]


@cache
def _upper(order: int) -> Array:
    return np.tri(order).T


class DirectionFit:
    """The maximum-likelihood fit, with a weak prior that keeps sources apart.

    Each band has its own noise level, so the misfit is the geometric mean of theirs. Without the
    prior, two unresolved sources tend to meet, with huge opposite amplitudes. It adds
    −log(1 − |correlation|²) for each pair to a band's negative log-likelihood, freedom·log(misfit).
    """

    def __init__(self, scene: Scene, directions: Array, errors: Array) -> None:
        self.scene, self.directions, self.errors = scene, directions, errors
        self.order = len(directions)
        self.gains = scene.gains * np.exp(scene.error_stds @ errors) if errors.size else scene.gains
        self._ideal = scene.geometry.steering(directions)
        self._received = self.gains[:, None] * self._ideal
        self.steering = scene.whitened(self._received)
        self.basis, self._triangle = _orthogonalised(self.steering)
        self._adjoint = self.basis.conj().mT
        self.coordinates = self._adjoint @ scene.Y
        self.left = scene.Y - self.basis @ self.coordinates
        bands, elements, _ = self.left.shape
        self.band_misfits = energy(self.left.reshape(bands, -1))
        if bands == 1:
            self.unexplained = float(self.band_misfits[0])
        else:
            self.band_misfits += _BAND_FLOOR / bands + scene.band_floor
            self.unexplained = bands * float(np.exp(np.log(self.band_misfits).mean()))
        self.misfit = self.unexplained + scene.error_weight * float(np.vdot(errors, errors))
        self.is_exact = self.misfit <= ROUNDING
        self.freedom = scene.useful_freedom(self.order)
        self._prior_factor = 1.0
        if self.order > 1:
            self._correlation = self._ideal.conj().mT @ self._ideal / elements
            self._correlation.reshape(bands, -1)[:, :: self.order + 1] = 0
            likeness = (np.abs(self._correlation) ** 2).sum(axis=0) / bands
            self._distinctness = np.maximum(1 - likeness, 1e-15)
            crowding = -scene.repulsion * np.log(self._distinctness).sum() / (2 * self.freedom)
            self._prior_factor = float(np.exp(min(crowding, 200)))
        self.cost = self.misfit * self._prior_factor

    @cached_property
    def band_weights(self) -> Array:
        """The derivatives of the misfit by the bands' misfits."""
        if len(self.band_misfits) == 1:
            return np.ones(1)
        return self.unexplained / len(self.band_misfits) / self.band_misfits

    @cached_property
    def residual(self) -> Residual:
        return Residual(self.left, self.coordinates, self.scene)

    @cached_property
    def _inverse_triangle(self) -> Array:
        triangle = self._triangle.copy()
        diagonal = triangle.reshape(len(triangle), -1)[:, :: self.order + 1]
        diagonal += 1e-14 * (np.abs(diagonal) < 1e-15)
        is_single = len(triangle) == 1 and self.order
        return lapack.ztrtri(triangle[0])[0][None] if is_single else np.linalg.inv(triangle)

    @cached_property
    def amplitudes(self) -> Array:
        return self._inverse_triangle @ self.coordinates

    def amplitudes_of(self, snapshots: Array) -> Array:
        return self._inverse_triangle @ self._adjoint @ self.scene.whitened(snapshots)

    @cached_property
    def _turns(self) -> Array:
        """The derivatives of the log steering vectors: every first unknown, then every second."""
        geometry = self.scene.geometry
        if geometry.unknowns == 1:
            return (1j * geometry.slopes).repeat(self.order, axis=2)
        tangents = geometry.tangents(self.directions)
        return 1j * (geometry.slopes @ tangents.reshape(-1, tangents.shape[2]).T)

    def _per_unknown(self, values: Array, axis: int) -> Array:
        return values if self.scene.geometry.unknowns == 1 else np.concatenate([values] * 2, axis)

    @cached_property
    def sensitivities(self) -> tuple[Array, Array]:
        """Each parameter moves a band's model by a column of the first times a row of the second,
        as far as new amplitudes cannot."""
        scene = self.scene
        shapes = self._turns * self._per_unknown(self._received, 2)
        signals = self._per_unknown(self.amplitudes, 1)
        if self.errors.size:
            each = np.kron(scene.error_stds, np.eye(len(self.gains)))
            shapes = np.concatenate([shapes, np.tile(each, (len(shapes), 1, 1))], axis=2)
            model = self._received @ self.amplitudes
            signals = np.concatenate([signals, *[model] * len(scene.error_stds)], axis=1)
        shapes = scene.whitened(shapes)
        return shapes - self.basis @ (self._adjoint @ shapes), signals

    def information(self) -> tuple[Array, Array]:
        """The normal equations of the misfit in the directions and errors."""
        scene, (shapes, signals) = self.scene, self.sensitivities
        adjoint, conjugate = shapes.conj().mT, signals.conj()
        H = ((adjoint @ shapes) * (conjugate @ signals.mT)).real
        H = (self.band_weights @ H.reshape(len(H), -1)).reshape(H.shape[1:])
        g = self.band_weights @ ((adjoint @ self.left) * conjugate).real.sum(axis=2)
        if count := self.errors.size:
            H[-count:, -count:] += scene.error_weight * np.eye(count)
            g[-count:] -= scene.error_weight * self.errors.ravel()
        return H, g

    def normal_equations(self) -> tuple[Array, Array]:
        H, g = self.information()
        count = self._turns.shape[2]
        if self.scene.data.looks > 2 * len(self.gains) and not self.errors.size:
            # Noise in the amplitudes adds no curvature, and would shorten a weak source's steps.
            scale = self._per_unknown(np.sqrt(np.maximum(1 - self.noise_shares(), 0.1)), 0)
            H *= scale * scale[:, None]
        if self.order > 1:
            turned = self._ideal.conj().mT @ (self._turns * self._per_unknown(self._ideal, 2))
            slopes = (self._per_unknown(self._correlation.conj(), 2) * turned).real.sum(axis=0)
            slopes /= self._per_unknown(self._distinctness, 1) * len(turned) * len(self.gains)
            # Row i has the slopes, by every source's unknowns, of its pair with source i.
            owners = np.arange(count) % self.order
            across = slopes[owners]
            stiffness = (owners == owners[:, None]) * (slopes.T @ slopes) + across * across.T
            variance = self.scene.repulsion * self.misfit / self.freedom
            g[:count] -= variance * slopes.sum(axis=0)
            H[:count, :count] += variance * stiffness
        hold_at_bounds(H, g, *self.scene.geometry.at_bounds(self.directions))
        return self._prior_factor * H, self._prior_factor * g

    def at(self, directions: Array) -> "DirectionFit":
        return DirectionFit(self.scene, directions, self.errors)

    def within(self, scene: Scene) -> "DirectionFit":
        return DirectionFit(scene, self.directions, self.errors)

    def moved(self, step: Array) -> "DirectionFit":
        geometry = self.scene.geometry
        count = geometry.unknowns * self.order
        shifts = step[:count].reshape(-1, self.order, 1) * geometry.tangents(self.directions)
        errors = self.errors + step[count:].reshape(self.errors.shape).clip(-3, 3)
        directions = geometry.confined(self.directions + shifts.sum(axis=0))
        return DirectionFit(self.scene, directions, errors)

    def grown(self) -> list["DirectionFit"]:
        directions, gains = self.next_sources(_MOST_STARTS)
        rivals = directions[gains >= self.scene.geometry.rival_peak * gains[0]]
        return [self.at(np.vstack([self.directions, rival])) for rival in rivals]

    def next_sources(self, count: int) -> tuple[Array, Array]:
        """The best directions for one more source, and how much each would explain."""
        return self.scene.geometry.peaks(self.gain_by_direction(), count)

    def shrunk(self) -> list["DirectionFit"]:
        weakest = np.argsort(self.own_energies())[:2]
        return [self.at(np.delete(self.directions, k, axis=0)) for k in weakest]

    def own_energies(self) -> Array:
        """What each source explains that the others cannot."""
        return self.band_weights @ (energy(self.amplitudes) / energy(self._inverse_triangle))

    def noise_in_amplitudes(self) -> Array:
        """The energy that noise adds to each source's amplitudes, in each band."""
        noise = self.scene.data.looks * self.residual.noise_variance
        return noise[:, None] * energy(self._inverse_triangle)

    def noise_shares(self) -> Array:
        """How much of each source's own energy is noise."""
        noise = self.scene.data.looks * self.unexplained / self.scene.freedom(self.order)
        return noise / self.own_energies().clip(1e-300)

    def gain_by_direction(self) -> Array:
        """How much of the misfit one more source would explain, across the scan."""
        scene = self.scene
        overlap = scene.scanned(self.basis, self.gains)
        is_single = overlap.dtype == np.complex64
        if self.errors.size or self.is_exact or is_single or self.left.shape[2] <= self.order:
            response = scene.scanned_energy(self.left, self.gains)
        else:
            response = energy(scene.scanned_data - overlap @ self.coordinates)
        whole = scene.scan_energy(self.gains) if self.errors.size else scene.ideal_scan_energy
        novelty = whole - energy(overlap)
        is_new = novelty > (1e-4 if is_single else 1e-10) * whole
        gains = np.where(is_new, response, 0) / np.where(is_new, novelty, 1)
        if len(gains) == 1:
            return gains[0]
        left = np.log1p(-np.minimum(gains / self.band_misfits[:, None], 1 - 1e-6))
        return -self.unexplained * np.expm1(left.mean(axis=0))
