"""A node of the tree, and how one is split."""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.solvers.proof.bounds.relaxation import Relaxation
from stls_engine.spec.arrays import Array

WIDTH_SHARE = 1e-6  # speed: where the chords are exact at z, the widest range is split
THIN_SLAB = 0.02  # speed: once t's range is this thin beside that of s, x is split instead


@dataclass(eq=False, slots=True)
class Box:
    """Ranges for z = (p, q, t), with where its relaxation last ended."""

    lower: Array
    upper: Array
    least_variance: float  # s₁ in (P1)
    z: Array
    multiplier: Array
    awaits_screening: bool

    def copy(self) -> "Box":
        lower, upper, multiplier = self.lower.copy(), self.upper.copy(), self.multiplier.copy()
        return Box(lower, upper, self.least_variance, self.z, multiplier, self.awaits_screening)

    def row(self) -> Array:
        scalars = self.least_variance, self.multiplier[0], self.awaits_screening
        return np.concatenate((scalars, self.lower, self.upper, self.z))

    def split(self, plain: PlainProblem, chords: Relaxation) -> tuple["Box", "Box"]:
        """Two halves (P13), cut where R lies farthest below g; the one holding z comes last."""
        n, lower, upper = len(plain.A_var), self.lower, self.upper
        z = np.clip(self.z, lower, upper)
        chord_gaps = (z - lower) * (upper - z) + WIDTH_SHARE * (upper - lower) ** 2
        losses = (chords.concave + chords.ridge) * chord_gaps
        if plain.lambda_:  # (P1) itself gives away λ(t − t₁)(s − s₁)
            variance = plain.variance(z[:n] + z[n:-1])
            s_gap = max(variance - self.least_variance, 0.0)
            blamed = 2 * n
            if (upper[-1] - lower[-1]) * variance < THIN_SLAB * upper[-1] * s_gap:
                nearest = np.clip(0.0, lower, upper)
                blamed = int(np.argmax(chords.concave * (z**2 - nearest**2)))
            losses[blamed] += plain.lambda_ * (z[-1] - lower[-1]) * s_gap
        overlaps = 2 * chords.concave[:n] * z[:n] * z[n:-1]  # what p·q > 0 gives away
        i, j = np.argmax(losses), np.argmax(overlaps)
        below, above = self, self.copy()
        if overlaps[j] > losses[i]:
            below.upper[j] = above.upper[n + j] = 0.0
            return (below, above) if z[j] > z[n + j] else (above, below)
        middle = (lower[i] + upper[i]) / 2
        below.upper[i] = above.lower[i] = (middle + z[i]) / 2
        return (below, above) if z[i] > middle else (above, below)
