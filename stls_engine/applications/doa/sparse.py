"""The grid problem of Section VI-B, whose columns may turn towards sources between them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.subproblem import solve_roughly
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Noise
from stls_engine.spec.problem import Problem
from stls_engine.spec.structures import Structure

# Below this share of the λ that zeroes everything, the linearised columns are the larger error.
_SMALLEST_LAMBDA = 0.02
_MOST_COMPONENTS = 8


@dataclass(frozen=True, eq=False)
class GridEstimate:
    """In the units of the compressed data."""

    energy: Array
    beamformer: Array
    lambda_: float
    sines: Array  # of the merged sources, the strongest first


def estimate_on_grid(
    pilot: DirectionFit,
    noise_variance: float,
    lambda_: float | None,
    false_alarm: float,
    monitor: Monitor,
) -> GridEstimate:
    """Solves WSS-TLS on the signal subspace, with the pilot fit's element gains."""
    geometry, Y = pilot.scene.geometry, pilot.scene.data.Y
    grid, elements = geometry.grid, len(Y)
    A = pilot.gains[:, None] * geometry.steering(grid)
    beams = np.abs(A.conj().T @ Y) ** 2
    components = min(max(pilot.order, 1), Y.shape[1], _MOST_COMPONENTS)
    zeroing_lambda = 2 * np.sqrt(beams[:, :components].sum(axis=1).max())
    # λ/2 is the largest correlation with a column that noise is likely to reach.
    lambda_per_std = 2 * np.sqrt(elements * special.gammainccinv(components, false_alarm))
    noise_std = max(np.sqrt(noise_variance), _SMALLEST_LAMBDA * zeroing_lambda / lambda_per_std)
    lambda_ = float(lambda_per_std * noise_std) if lambda_ is None else lambda_
    beamformer = beams.sum(axis=1) / elements**2
    if lambda_ >= zeroing_lambda or monitor.stop_reason():
        return GridEstimate(np.zeros(len(grid)), beamformer, lambda_, np.empty(0))
    turns = 1j * geometry.slopes[:, None] * A
    problem = Problem(
        A=A,
        y=Y[:, :components],
        lambda_=lambda_,
        x0=_start(pilot, components),
        structure=Structure(kind="columns", directions=turns, coefficients="real"),
        noise=Noise(A_std=np.gradient(grid) / np.sqrt(12) / noise_std),
    )
    result = solve_roughly(problem, monitor)
    sizes = np.linalg.norm(result.x.reshape(len(grid), -1), axis=1)
    turned = grid + np.real(np.asarray(result.epsilon_A)).ravel()
    return GridEstimate(sizes**2, beamformer, lambda_, geometry.confined(merge(turned, sizes)))


def _start(pilot: DirectionFit, components: int) -> Array:
    """One component starts from nothing, as a second opinion; several are too dear for that."""
    grid = pilot.scene.geometry.grid
    start = np.zeros((len(grid), components), complex)
    if components > 1:
        nearest = np.abs(grid[:, None] - pilot.sines).argmin(axis=0)
        np.add.at(start, nearest, pilot.amplitudes[:, :components])
    return start


def merge(directions: Array, sizes: Array) -> Array:
    """The weighted mean direction of each run of neighbouring grid points, the strongest first."""
    support = np.flatnonzero(sizes)
    runs = np.cumsum(np.diff(support, prepend=support[:1]) > 1)
    totals = np.bincount(runs, sizes[support])
    means = np.bincount(runs, (sizes * directions)[support]) / totals
    return means[np.argsort(-totals)]
