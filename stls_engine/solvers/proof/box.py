"""A node of the tree, and how one is split."""

from dataclasses import dataclass, replace

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.solvers.proof.bounds.envelope import Envelope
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
    share: float = 0.5  # χ in (P1); any is valid, so it is not saved
    envelope: Envelope | None = None  # behind its last chords, in the λ form

    def copy(self) -> "Box":
        lower, upper, multiplier = self.lower.copy(), self.upper.copy(), self.multiplier.copy()
        return replace(self, lower=lower, upper=upper, multiplier=multiplier)

    def row(self) -> Array:
        scalars = self.least_variance, self.multiplier[0], self.awaits_screening
        return np.concatenate((scalars, self.lower, self.upper, self.z))

    def relaxed_variance(self, plain: PlainProblem, z: Array) -> float:
        """s as a relaxation sees it, with chords for the squares."""
        chords = (self.lower + self.upper) * z - self.lower * self.upper
        return plain.y_var + float((chords[:-1].reshape(2, -1) @ plain.A_var).sum())

    def split(self, plain: PlainProblem, chords: Relaxation) -> tuple["Box", "Box"]:
        """Two halves (P13), cut where R lies farthest below g; the one holding z comes last."""
        n, lower, upper = len(plain.A_var), self.lower, self.upper
        z = np.clip(self.z, lower, upper)
        chord_gaps = (z - lower) * (upper - z) + WIDTH_SHARE * (upper - lower) ** 2
        losses = (chords.concave + chords.ridge) * chord_gaps
        if self.envelope is not None:  # (P1) itself gives something away
            envelope = self.envelope._replace(least_t=lower[-1], most_t=upper[-1])
            variance, blamed = self.relaxed_variance(plain, z), 2 * n
            s_gap = variance - self.least_variance
            if (upper[-1] - lower[-1]) * variance < THIN_SLAB * upper[-1] * s_gap:
                rises = (lower + upper) * z - lower * upper - np.clip(0.0, lower, upper) ** 2
                blamed = int(np.argmax(plain.A_var * rises[:-1].reshape(2, n)))
            losses[blamed] += plain.lambda_ * max(envelope.loss(z[-1], variance), 0.0)
        overlaps = 2 * chords.concave[:n] * z[:n] * z[n:-1]  # what p·q > 0 gives away
        i, j = np.argmax(losses), np.argmax(overlaps)
        below, above = self, self.copy()
        if overlaps[j] > losses[i]:
            below.upper[j] = above.upper[n + j] = 0.0
            return (below, above) if z[j] > z[n + j] else (above, below)
        middle = (lower[i] + upper[i]) / 2
        below.upper[i] = above.lower[i] = (middle + z[i]) / 2
        return (below, above) if z[i] > middle else (above, below)
