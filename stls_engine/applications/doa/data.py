"""Snapshots, a covariance or the bands of a recording, in one scaled and compressed form."""

from dataclasses import dataclass, field, replace

import numpy as np

from stls_engine.spec.arrays import Array

# Anything 120 dB below the data may be the rounding of single precision.
ROUNDING = 1e-12
_UNKNOWN_LOOKS = 1000  # for each element; sampling noise beyond that counts as the model's error
_FEW_VALUES = 256  # tunes speed: below it, a call costs more than its sums
_NEIGHBOURS = 5  # frequencies that are averaged: more are steadier, but blur a formant


@dataclass(frozen=True, eq=False)
class Recording:
    """What else is kept of wideband signals. Arrays are bands × elements × columns."""

    frequency: float  # of the highest band
    resolution: float  # between neighbouring bins, in hertz
    measured: Array  # without weights, and in the user's units
    frames: Array  # those of most weight, in order of time
    share_below: float  # of the power, under the lowest band


@dataclass(frozen=True, eq=False)
class Snapshots:
    """`Y` is bands × elements × columns. Each band has the covariance of its snapshots, orthogonal
    columns (largest first) and an equal share of unit energy."""

    Y: Array
    looks: int  # how many independent snapshots a band stands for
    unit: float  # what an amplitude of 1 in one of those is, in the user's units
    ratios: Array = field(default_factory=lambda: np.ones(1))  # frequencies, over the highest
    recording: Recording | None = None

    @property
    def is_wideband(self) -> bool:
        return self.recording is not None

    def least_noise(self) -> float:
        """A low estimate of the noise variance that no source can raise; 0 in few snapshots."""
        _, elements, rank = self.Y.shape
        if self.looks <= 2 * elements or rank < elements or self.is_wideband:
            return 0.0
        # The weakest direction of white noise holds about this much (Marchenko and Pastur).
        edge = (np.sqrt(self.looks) - np.sqrt(elements)) ** 2
        return float(np.linalg.norm(self.Y[0, :, -1]) ** 2 / edge)

    def of_elements(self, kept: Array) -> "Snapshots":
        if len(kept) == self.Y.shape[1]:
            return self
        if (recording := self.recording) is None:
            return _narrowband(self.Y[0, kept], self.looks, self.unit / np.sqrt(self.looks))
        rows = self.Y[:, kept]
        measured = recording.measured[:, kept]
        return replace(
            self,
            Y=equal_bands(rows @ rows.conj().mT),
            unit=float(np.linalg.norm(measured) * np.sqrt(self.looks)),
            recording=replace(recording, measured=measured, frames=recording.frames[:, kept]),
        )


def from_snapshots(snapshots: Array) -> Snapshots:
    """At most N columns that every fit treats exactly as it would the N×L snapshots."""
    elements, count = snapshots.shape
    peak = float(np.abs(snapshots).max())
    if peak < np.finfo(float).tiny:
        return _silence(elements)
    Y = snapshots.astype(complex) / peak
    if count > elements:
        Y = np.transpose(np.linalg.qr(Y.T, mode="r"))
    live = int(np.count_nonzero(snapshots.any(axis=0)))
    return _narrowband(Y, live, peak / np.sqrt(live))


def from_covariance(covariance: Array, count: int | None) -> Snapshots:
    peak = float(np.abs(covariance).max())
    if peak < np.finfo(float).tiny:
        return _silence(len(covariance))
    powers, vectors = np.linalg.eigh((covariance + covariance.conj().T).astype(complex) / peak / 2)
    # A negative eigenvalue shows how far the entries were rounded.
    real = powers > max(1e-14 * powers[-1], -3 * powers[0])
    factor = (vectors[:, real] * np.sqrt(powers[real])) * covariance.any(axis=1, keepdims=True)
    return _narrowband(factor, count or _UNKNOWN_LOOKS * len(covariance), np.sqrt(peak))


def _narrowband(factor: Array, count: int, scale: float) -> Snapshots:
    """From the mean of `count` snapshots' covariances, scale²·factor·factorᴴ."""
    if not factor.any():
        return _silence(len(factor))
    U, singular, _ = np.linalg.svd(factor, full_matrices=False)
    norm = float(np.linalg.norm(singular))
    rank = int(np.sum(singular > 1e-3 * np.sqrt(ROUNDING) * norm))
    # Noise gives full rank. Without it, the snapshots repeat each other and count as fewer.
    is_noisy = rank >= min(int(np.count_nonzero(factor.any(axis=1))), count)
    looks = max(count, rank) if is_noisy else rank
    Y = U[:, :rank] * (singular[:rank] / norm) * factor.any(axis=1, keepdims=True)
    return Snapshots(Y[None], looks, float(scale * norm * np.sqrt(looks)))


def _silence(elements: int) -> Snapshots:
    return Snapshots(np.zeros((1, elements, 1), complex), 1, 1.0)


def factors(covariances: Array) -> Array:
    """For each covariance, orthogonal columns that have it, the largest first."""
    powers, vectors = np.linalg.eigh(covariances)
    return (vectors * np.sqrt(powers.clip(0))[:, None, :])[:, :, ::-1]


def equal_bands(covariances: Array) -> Array:
    energies = np.einsum("fnn->f", covariances).real.clip(1e-300)
    return factors(covariances / (len(covariances) * energies[:, None, None]))


def smoothed(values: Array) -> Array:
    """The mean of each few neighbouring frequencies, along the last axis of a matrix."""
    padded = np.pad(values, [(0, 0), (_NEIGHBOURS // 2,) * 2], mode="symmetric")
    return np.mean([padded[:, k : k + values.shape[1]] for k in range(_NEIGHBOURS)], axis=0)


def energy(values: Array) -> Array:
    """The sum of squared magnitudes along the last axis."""
    if values.size < _FEW_VALUES:
        return np.vecdot(values, values).real
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.einsum("...i,...i->...", parts, parts)
