"""The grid problem of Section VI-A. Bands do not overlap, so it splits into one for each."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.spectrum.fit import Band, BandFit
from stls_engine.applications.subproblem import solve_roughly
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Noise
from stls_engine.spec.problem import Problem

_NEIGHBOURHOOD = 1.6  # grid steps: it takes in the diagonal neighbours
_LARGEST_LAMBDA = 0.2  # of the λ that zeroes everything; the order test rejects what is too weak


def starts_from_grid(band: Band, monitor: Monitor) -> Iterator[BandFit]:
    """The strongest source of the nonnegative WSS-TLS solution, the strongest two, and so on."""
    area, std = band.area, band.std(band.excess)
    gains, log_peaks = area.relative_gains(area.grid)
    # Columns of unit norm, or the penalty would favour the points next to a receiver.
    norms = np.linalg.norm(gains / std[:, None], axis=0)
    A, y = gains / std[:, None] / norms, band.excess / std
    if (zeroing_lambda := 2 * (y @ A).max()) <= 0:
        return
    # A source anywhere in a cell changes each gain by about its slope times the offset.
    slopes = np.linalg.norm(area.log_gain_gradients(area.grid), axis=0)
    mismatch = np.minimum(slopes * area.grid_step / np.sqrt(12), 1)
    noise_lambda = 2 * np.sqrt(2 * np.log(len(y)))
    problem = Problem(
        A=A,
        y=y,
        lambda_=min(noise_lambda, _LARGEST_LAMBDA * zeroing_lambda),
        noise=Noise(A_std=mismatch * A),
        nonnegative=True,
    )
    x = solve_roughly(problem, monitor).x
    clusters = merge(area.grid, x, _NEIGHBOURHOOD * area.grid_step)
    positions = np.array([np.average(area.grid[c], axis=0, weights=x[c]) for c in clusters])
    log_powers = [np.logaddexp.reduce(np.log(x[c] / norms[c]) - log_peaks[c]) for c in clusters]
    for count in range(1, len(clusters) + 1):
        yield band.fit(positions[:count], np.array(log_powers[:count]))


def merge(points: Array, sizes: Array, radius: float) -> list[Array]:
    """Clusters, the largest first. Each takes the largest point left, and its neighbours."""
    left = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    clusters = []
    while len(left):
        near = np.linalg.norm(points[left] - points[left[0]], axis=1) <= radius
        clusters.append(left[near])
        left = left[~near]
    return sorted(clusters, key=lambda cluster: -sizes[cluster].sum())
