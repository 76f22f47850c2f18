"""The grid problem of Section VI-B, whose columns may turn towards sources between them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.subproblem import solve_roughly
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Noise
from stls_engine.spec.problem import Problem
from stls_engine.spec.structures import Structure

# Below this share of the λ that zeroes everything, the linearised columns are the larger error.
_SMALLEST_LAMBDA = 0.02
_MOST_COMPONENTS = 8  # of the data, in the grid problem; tunes speed
# On the sky and in many bands the problem is far dearer, and is cut down to what proposes sources.
_SKY_COMPONENTS = 3
_SKY_POINTS_PER_SOURCE, _OTHER_SKY_POINTS = 12, 40
_MOST_BANDS = 2
_FEW_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class GridEstimate:
    """In the units of the compressed data."""

    energy: Array
    lambda_: float
    directions: Array  # of the merged sources, the strongest first


def estimate_on_grid(
    pilot: DirectionFit,
    noise_variance: float,
    lambda_: float | None,
    false_alarm: float,
    monitor: Monitor,
) -> GridEstimate:
    """Solves WSS-TLS on the signal subspace of the clearest bands, with the pilot's gains."""
    geometry = pilot.scene.geometry
    points = _candidates(pilot)
    sizes, shifts = np.zeros(len(points)), np.zeros_like(geometry.grid[points])
    bands = _clearest_bands(pilot)
    for band in bands:
        variance = noise_variance / pilot.band_weights[band] / len(pilot.band_weights)
        used, size, shift = _solve(pilot, band, points, variance, lambda_, false_alarm, monitor)
        sizes, shifts = sizes + size, shifts + size[:, None] * shift
    support = np.flatnonzero(sizes)
    labels = geometry.clusters(points[support])
    totals = np.bincount(labels, sizes[support])
    moments = np.zeros((len(totals), shifts.shape[1]))
    np.add.at(moments, labels, (sizes[:, None] * geometry.grid[points] + shifts)[support])
    energies = np.zeros(len(geometry.grid))
    energies[points] = (sizes / len(bands)) ** 2 * len(pilot.band_weights)
    merged = (moments / totals[:, None])[np.argsort(-totals)]
    return GridEstimate(energies, used, geometry.confined(merged))


def _candidates(pilot: DirectionFit) -> Array:
    """All of a line's grid. Of the sky's, the points by the pilot's sources and its residual."""
    geometry = pilot.scene.geometry
    if geometry.unknowns == 1:
        return np.arange(len(geometry.grid))
    distances = geometry.separation(geometry.grid[:, None], pilot.directions).min(1, initial=np.inf)
    near = np.argsort(distances)[: _SKY_POINTS_PER_SOURCE * pilot.order]
    return np.union1d(near, np.argsort(-pilot.gain_by_direction())[:_OTHER_SKY_POINTS])


def _clearest_bands(pilot: DirectionFit) -> Array:
    """The best explained in each part of the range."""
    weights = pilot.band_weights * pilot.scene.data.ratios**2
    parts = np.array_split(np.arange(len(weights)), min(len(weights), _MOST_BANDS))
    return np.array([part[weights[part].argmax()] for part in parts])


def _solve(
    pilot: DirectionFit,
    band: int,
    points: Array,
    noise_variance: float,
    lambda_: float | None,
    false_alarm: float,
    monitor: Monitor,
) -> tuple[float, Array, Array]:
    """λ, the size of each point's amplitudes, and how far its column has turned."""
    scene, geometry = pilot.scene, pilot.scene.geometry
    grid, slopes = geometry.grid[points], geometry.slopes[band]
    most = _MOST_COMPONENTS if geometry.unknowns == 1 else _SKY_COMPONENTS
    components = min(max(pilot.order, 1), scene.Y.shape[2], most)
    Y, elements = scene.Y[band, :, :components], len(slopes)
    received = pilot.gains[:, None] * np.exp(1j * slopes @ grid.T)
    A = received if scene.whitener is None else scene.whitener[band] @ received
    norms = np.sqrt(energy(A.T) / elements) if scene.whitener is not None else np.ones(len(grid))
    A, beams = A / norms, A.conj().T @ Y / norms[:, None]
    zeroing_lambda = 2 * np.sqrt(energy(beams).max())
    # λ/2 is the largest correlation with a column that noise is likely to reach.
    lambda_per_std = 2 * np.sqrt(elements * special.gammainccinv(components, false_alarm))
    noise_std = max(np.sqrt(noise_variance), _SMALLEST_LAMBDA * zeroing_lambda / lambda_per_std)
    lambda_ = float(lambda_per_std * noise_std) if lambda_ is None else lambda_
    if lambda_ >= zeroing_lambda or monitor.stop_reason():
        return lambda_, np.zeros(len(grid)), np.zeros_like(grid)
    headings = _headings(pilot, grid)
    turns = 1j * (slopes @ headings.T) * received / norms
    problem = Problem(
        A=A,
        y=Y,
        lambda_=lambda_,
        x0=_start(pilot, grid, pilot.amplitudes[band, :, :components]),
        structure=Structure(
            kind="columns",
            directions=turns if scene.whitener is None else scene.whitener[band] @ turns,
            coefficients="real",
        ),
        noise=Noise(A_std=geometry.grid_steps(points) / np.sqrt(12) / noise_std),
    )
    if geometry.unknowns > 1 or scene.data.is_wideband:
        result = solve_roughly(problem, monitor, _FEW_ITERATIONS)
    else:
        result = solve_roughly(problem, monitor)
    sizes = np.linalg.norm(result.x.reshape(len(grid), -1), axis=1) / norms
    return lambda_, sizes, np.real(np.asarray(result.epsilon_A)).reshape(-1, 1) * headings


def _headings(pilot: DirectionFit, grid: Array) -> Array:
    """A column turns along one line: on the sky, that through the pilot's nearest source."""
    tangents = pilot.scene.geometry.tangents(grid)
    if len(tangents) == 1 or not pilot.order:
        return tangents[0]
    nearest = pilot.scene.geometry.separation(grid[:, None], pilot.directions).argmin(axis=1)
    along = np.sum(tangents * (pilot.directions[nearest] - grid), axis=2, keepdims=True)
    turn = np.arctan2(along[1], along[0])
    return np.cos(turn) * tangents[0] + np.sin(turn) * tangents[1]


def _start(pilot: DirectionFit, grid: Array, amplitudes: Array) -> Array:
    """One component starts from nothing, as a second opinion; several are too dear for that."""
    start = np.zeros((len(grid), amplitudes.shape[1]), complex)
    if amplitudes.shape[1] > 1:
        nearest = pilot.scene.geometry.separation(grid[:, None], pilot.directions).argmin(axis=0)
        np.add.at(start, nearest, amplitudes)
    return start
