"""What a fit leaves over, and how much of that is the model's own error.

In Y = (A + E)·S + noise, the error E shows only along the rows of S: the *echoed* part of the
residual, which varies with the signals. The *fresh* part across them is noise and further sources.
"""

from functools import cached_property

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.scene import Scene
from stls_engine.spec.arrays import Array

_UNLIKELY = 0.005  # for an ideal array in white noise


class Residual:
    """Arrays have a first axis for the bands."""

    def __init__(self, left: Array, coordinates: Array, scene: Scene) -> None:
        self._scene, self._order = scene, coordinates.shape[1]
        _, singular, self.rows = np.linalg.svd(coordinates, full_matrices=False)
        self.signal_energies = singular**2  # of each row, the strongest first
        self.echoed = left @ self.rows.conj().mT
        self.echoed_energies = energy(self.echoed.mT)
        self.fresh = left - self.echoed @ self.rows
        self.fresh_energy = energy(self.fresh.reshape(len(left), -1))
        self.elements = left.shape[1]
        self.dimensions = self.elements - self._order
        self.fresh_looks = scene.data.looks - singular.shape[1]
        self.fresh_freedom = self.dimensions * self.fresh_looks
        self.noise_variance = self.fresh_energy.clip(1e-300) / max(self.fresh_freedom, 1)

    @property
    def echoed_freedom(self) -> float:
        """Of one row, after its source's direction has taken its share."""
        return max(self.dimensions - self._scene.geometry.unknowns / 2 / len(self.fresh), 0.5)

    @cached_property
    def unevenness(self) -> float:
        """The variance of the fresh part's eigenvalues over their squared mean (John, 1971).

        In M dimensions, L looks of white noise make (ML + 1) times this a χ² of M² − 1 degrees.
        """
        gram = self.fresh.conj().mT @ self.fresh
        squares = energy(gram.reshape(len(gram), -1)) / self.fresh_energy.clip(1e-150) ** 2
        return max(self.dimensions * float(squares.mean()) - 1, 0.0)

    @cached_property
    def has_white_noise(self) -> bool:
        if self.dimensions < 2 or self.fresh_looks < 2:
            return True
        statistic = (self.fresh_freedom + 1) * self.unevenness
        return bool(special.chdtrc(self.dimensions**2 - 1, statistic) > _UNLIKELY)

    @cached_property
    def has_exact_elements(self) -> bool:
        """Whether noise accounts for the echoed part; so it must, if nothing else shows it."""
        if self._scene.ceiling is not None or self._scene.data.is_wideband:
            return False
        if not self._order or self.fresh_freedom < 1:
            return True
        freedom = self.echoed_freedom
        ratio = self.echoed_energies[0, 0] / freedom / self.noise_variance[0]
        return bool(special.fdtrc(2 * freedom, 2 * self.fresh_freedom, ratio) > _UNLIKELY)

    @property
    def is_ideal(self) -> bool:
        return self.has_exact_elements and self.has_white_noise

    @cached_property
    def error_variance(self) -> Array:
        """The mean square of E's entries, relative to those of A."""
        if not self._order or self.fresh_freedom < 1 or self.has_exact_elements:
            return np.zeros(len(self.fresh))
        signals, noise = self.signal_energies.clip(1e-300) / self.elements, self.noise_variance
        each = (self.echoed_energies / self.echoed_freedom - noise[:, None]) / signals
        # A row shows the error as far as that stands above the noise.
        error = each[:, :1].clip(1e-30) * signals
        weights = (error / (error + noise[:, None])) ** 2 + 1e-300
        return (np.sum(weights * each, axis=1) / weights.sum(axis=1)).clip(0)
