"""The snapshots, scaled and compressed."""

from dataclasses import dataclass

import numpy as np

from stls_engine.spec.arrays import Array

# Anything 120 dB below the data may be the rounding of single precision.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Snapshots:
    """`Y` has unit energy, orthogonal columns (largest first) and the snapshots' covariance."""

    Y: Array
    looks: int  # how many independent snapshots it stands for
    unit: float  # what an amplitude of 1 in one of those is, in the user's units

    def least_noise(self) -> float:
        """A low estimate of the noise variance that no source can raise; 0 in few snapshots."""
        elements, rank = self.Y.shape
        if self.looks <= 2 * elements or rank < elements:
            return 0.0
        # The weakest direction of white noise holds about this much (Marchenko and Pastur).
        edge = (np.sqrt(self.looks) - np.sqrt(elements)) ** 2
        return float(np.linalg.norm(self.Y[:, -1]) ** 2 / edge)


def compress(snapshots: Array) -> Snapshots:
    """At most N columns that every fit treats exactly as it would the N×L snapshots."""
    elements, count = snapshots.shape
    peak = float(np.abs(snapshots).max())
    if peak < np.finfo(float).tiny:
        return Snapshots(np.zeros((elements, 1), complex), 1, 1.0)
    Y = snapshots.astype(complex) / peak
    if count > elements:
        Y = np.transpose(np.linalg.qr(Y.T, mode="r"))
    U, singular, _ = np.linalg.svd(Y, full_matrices=False)
    norm = float(np.linalg.norm(singular))
    rank = int(np.sum(singular > 1e-3 * np.sqrt(ROUNDING) * norm))
    # Noise gives full rank. Without it, the snapshots repeat each other and count as fewer.
    live_elements, live_snapshots = (np.count_nonzero(snapshots.any(axis=k)) for k in (1, 0))
    looks = int(live_snapshots) if rank >= min(live_elements, live_snapshots) else rank
    unit = peak * norm * float(np.sqrt(looks / live_snapshots))
    return Snapshots(U[:, :rank] * (singular[:rank] / norm), looks, unit)
