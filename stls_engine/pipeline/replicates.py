"""Noticing rows that repeat one sample, which cross-validation must hold out together."""

import numpy as np

from stls_engine.spec.arrays import Array

PROBED_ROWS = 100  # Speed
PROBED_COLUMNS = 200  # Speed
MOST_REPLICATES = 12
# Replicates lie this much closer than the next row. In a cloud of d dimensions that has the chance
# 0.35^d, so even along a line fewer than `SHARE` of the rows pass.
CLOSER = 0.35
SHARE = 0.7


def has_replicates(A: Array, y: Array) -> bool:
    """Whether most rows have near-duplicates, whose y is nearly the same too."""
    m, n = A.shape
    if m < 6:
        return False
    Z = A[:, :: max(1, n // PROBED_COLUMNS)]
    Z = (Z - Z.mean(axis=0)) / np.maximum(Z.std(axis=0), 1e-300)
    probed = np.arange(0, m, max(1, m // PROBED_ROWS))
    squares = np.einsum("ij,ij->i", Z.conj(), Z).real
    distances = squares[probed, None] + squares - 2 * (Z[probed].conj() @ Z.T).real
    distances[np.arange(len(probed)), probed] = np.inf
    count = min(MOST_REPLICATES, m // 2)
    nearest = np.sort(np.partition(distances, count, axis=1)[:, : count + 1].clip(0), axis=1)
    is_clustered = (nearest[:, :-1] + 1e-12 * n < CLOSER**2 * nearest[:, 1:]).any(axis=1)
    apart = np.mean(np.abs(y[probed] - y[distances.argmin(axis=1)]) ** 2) / 2
    return bool(is_clustered.mean() > SHARE and apart < 0.25 * y.var(axis=0).mean())


def comes_in_runs(y: Array) -> bool:
    """Whether y was measured once for each few rows. That shows even where A is very noisy."""
    steps = np.diff(y)
    lengths = np.diff(np.flatnonzero(np.r_[True, steps != 0, True]))
    shares = np.unique(y, return_counts=True)[1] / len(y)
    # Ties also come from a y with few values, or a sorted one, or a slow series that was rounded.
    beyond_chance = np.mean(steps == 0) > 3 * (shares @ shares)
    leaps = np.mean(steps[steps != 0] ** 2) > 0.5 * y.var() if steps.any() else False
    in_runs = lengths[(lengths > 1) & (lengths <= MOST_REPLICATES)].sum() / len(y)
    return bool(beyond_chance and leaps and in_runs > SHARE)
