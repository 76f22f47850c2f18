"""The sources' powers, in the user's units."""

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.spec.arrays import Array

_NOTABLE_NOISE = 0.05  # of a source's mean square


def mean_squares(fit: DirectionFit) -> tuple[Array, float]:
    """Each source's mean square, and the share of the data that they leave unexplained."""
    data = fit.scene.data
    A = fit.gains[:, None] * fit.scene.geometry.steering(fit.directions)
    if data.recording is None:
        amplitudes = fit.amplitudes_of(data.Y)
        unexplained = float(energy((data.Y - A @ amplitudes).ravel()))
        return energy(amplitudes[0]) * data.unit**2 / data.looks, unexplained
    # At low frequencies all sources look alike, so a ridge keeps them from cancelling.
    Y, ridge = data.recording.measured, 0.05 * len(fit.gains) * np.eye(fit.order)
    shares = energy(np.linalg.solve(A.conj().mT @ A + ridge, A.conj().mT @ Y))
    explained = energy((np.linalg.qr(A)[0].conj().mT @ Y).reshape(len(Y), -1))
    left = energy(Y.reshape(len(Y), -1)) - explained
    signals = explained - left * fit.order / fit.residual.dimensions
    shares /= shares.sum(axis=1, keepdims=True).clip(1e-300)
    powers = np.maximum(signals @ shares, 0.01 * explained @ shares) / len(fit.gains)
    return powers, max(float(left.sum()), 0) / max(float(energy(Y.ravel())), 1e-300)


def without_noise(fit: DirectionFit, squares: Array) -> Array:
    """Many snapshots show how much of a weak source's mean square is noise."""
    data = fit.scene.data
    if data.is_wideband or data.looks <= 2 * len(fit.gains) or not fit.order:
        return squares
    unit = data.unit**2 / data.looks
    noise = unit * fit.noise_in_amplitudes()[0]
    if (noise < _NOTABLE_NOISE * squares).all():
        return squares
    powers = squares - noise
    if (noise > powers).all():
        # So weak, their correlations are mostly error. Independent sources fit the beams' powers.
        A, level = fit.steering[0], data.looks * fit.residual.noise_variance[0]
        beams = energy(A.conj().T @ fit.scene.Y[0]) - level * energy(A.T)
        powers = unit * np.linalg.lstsq(np.abs(A.conj().T @ A) ** 2, beams)[0]
    return np.clip(powers, 0.01 * squares, squares)
