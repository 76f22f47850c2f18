"""What all fits of one search share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.applications.doa.data import Snapshots, energy
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.spec.arrays import Array

_MOST_SCANNED_COLUMNS = 64  # at once; bounds memory
_LEAST_USEFUL_FREEDOM = 3000  # more makes sketches of inexact data finer, and slower


@dataclass(frozen=True, eq=False)
class Scene:
    """The elements' log gains are `error_stds @ errors`, and cost `error_weight·‖errors‖²`.

    `whitener` makes each band's noise white. No component of the data counts for more than
    `ceiling`, since the model's own error grows with the signal: total least squares' weighting.
    """

    geometry: Geometry
    data: Snapshots
    error_stds: Array  # complex; the gain's, then j times the phase's; without those that are 0
    error_weight: float = 0.0
    whitener: Array | None = None
    levels: Array | None = None  # the elements' gains, where their noise has shown them
    ceiling: Array | None = None  # for each band: the energy of noise in a column, and the most
    band_floor: float = 0.0  # added to each band's misfit, which evens out their weights
    repulsion: float = 1.0  # the weight of the prior that keeps sources apart

    @cached_property
    def Y(self) -> Array:
        """The data, as the fits see them."""
        Y = self.whitened(self.data.Y)
        if self.ceiling is None:
            return Y
        if self.whitener is not None:
            U, singular, _ = np.linalg.svd(Y, full_matrices=False)
            Y = U * singular[:, None, :]
        energies, (noise, most) = energy(Y.mT), self.ceiling.T[:, :, None]
        excess = np.maximum(energies - noise, 0)
        lowered = np.minimum(energies, noise) + excess / (1 + excess / most)
        return Y * np.sqrt(lowered / energies.clip(1e-300))[:, None, :]

    @cached_property
    def gains(self) -> Array:
        return np.ones(self.data.Y.shape[1]) if self.levels is None else self.levels

    def whitened(self, columns: Array) -> Array:
        return columns if self.whitener is None else self.whitener @ columns

    def freedom(self, order: int) -> float:
        """The complex degrees of freedom in one band's residual of that many sources."""
        bands, elements, _ = self.data.Y.shape
        directions = order * self.geometry.unknowns / 2 / bands
        return max((elements - order) * self.data.looks - directions, 0.5)

    def useful_freedom(self, order: int) -> float:
        freedom = self.freedom(order)
        if freedom <= _LEAST_USEFUL_FREEDOM:
            return freedom
        return min(freedom, self._most_useful_freedom)

    @cached_property
    def _most_useful_freedom(self) -> float:
        """Where the weaker eigenvalues are uneven, fits that differ by less than one part in so
        many differ only in the model's error."""
        weaker = energy(self.Y.mT)[:, self.Y.shape[2] // 2 :]
        unevenness = np.mean(weaker.var(axis=1) / weaker.mean(axis=1).clip(1e-150) ** 2)
        return max(self.Y.shape[1] ** 2 / max(float(unevenness), 1e-12) / 4, _LEAST_USEFUL_FREEDOM)

    def scanned(self, columns: Array, gains: Array) -> Array:
        """The inner products of the scan's steering vectors with the columns."""
        beams = self.geometry.scan_beams
        columns = columns if self.whitener is None else self.whitener.conj().mT @ columns
        return beams @ (gains.conj()[:, None] * columns).astype(beams.dtype, copy=False)

    def scanned_energy(self, columns: Array, gains: Array) -> Array:
        """A few columns at a time, which bounds the memory."""
        starts = range(0, columns.shape[2], _MOST_SCANNED_COLUMNS)
        parts = (columns[:, :, start : start + _MOST_SCANNED_COLUMNS] for start in starts)
        return np.asarray(sum(energy(self.scanned(part, gains)) for part in parts))

    @cached_property
    def scanned_data(self) -> Array:
        return self.scanned(self.Y, self.gains)

    def scan_energy(self, gains: Array) -> Array:
        """Of the scan's steering vectors."""
        if self.whitener is None:
            return np.array([[np.vdot(gains, gains).real]])
        return self.scanned_energy(np.eye(len(gains))[None], gains)

    @cached_property
    def ideal_scan_energy(self) -> Array:
        return self.scan_energy(self.gains)

    @cached_property
    def whitened_frames(self) -> Array:
        assert self.data.recording is not None
        return self.whitened(self.data.recording.frames)
