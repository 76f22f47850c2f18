"""The Lasso and WSS-TLS on the paper's grid of angles, and the bound on their errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from stls_engine import Noise, Problem, Structure, solve
from stls_engine.applications.doa.simulation import steering
from stls_engine.spec.arrays import Array

STEP_DEG = 2.0
GRID_DEG = np.arange(-90, 90, STEP_DEG)


@dataclass(frozen=True)
class GridSpectrum:
    angles_deg: Array  # of each grid point, with its estimated offset
    sizes: Array

    def peaks(self, count: int) -> Array:
        return self.angles_deg[highest_peaks(self.sizes, count)]

    def interpolated_peaks(self, count: int) -> Array:
        """Each peak and its larger neighbour, weighted by their amplitudes."""
        peaks, padded = highest_peaks(self.sizes, count), np.pad(self.sizes, 1, constant_values=-1)
        pairs = np.stack([peaks, peaks + np.where(padded[peaks] > padded[peaks + 2], -1, 1)])
        return np.average(self.angles_deg[pairs], axis=0, weights=self.sizes[pairs])


def highest_peaks(values: Array, count: int) -> Array:
    """The indices of at most `count` positive local maxima, ascending."""
    padded = np.pad(values, 1)
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return np.sort(peaks[np.argsort(-values[peaks])[:count]])


def lasso(positions: Array, y: Array, noise_std: float) -> GridSpectrum:
    A, noise = steering(positions, GRID_DEG), Noise(A_std=0.0, y_std=noise_std)
    x = solve(Problem(A=A, y=y, lambda_=_lambda(A, y, noise_std), noise=noise)).x
    return GridSpectrum(GRID_DEG, np.linalg.norm(x.reshape(len(x), -1), axis=1))


def wss_tls(positions: Array, y: Array, noise_std: float) -> GridSpectrum:
    """With the columns of (38), whose phase reference is position 0."""
    A = steering(positions, GRID_DEG)
    turns = -2j * np.pi * np.outer(positions, np.cos(np.radians(GRID_DEG))) * A
    problem = Problem(
        A=A,
        y=y,
        lambda_=_lambda(A, y, noise_std),
        structure=Structure(kind="columns", directions=turns, coefficients="real"),
        noise=Noise(A_std=np.radians(STEP_DEG) / np.sqrt(12), y_std=noise_std),
    )
    result = solve(problem)
    return GridSpectrum(GRID_DEG + np.degrees(np.real(np.asarray(result.epsilon_A))), abs(result.x))


def _lambda(A: Array, y: Array, noise_std: float) -> float:
    """Noise alone lights a point in under 0.1% of draws; but the strongest peak always stays."""
    noise_reach = noise_std * np.sqrt(len(y) * special.gammainccinv(y[0].size, 1e-3 / A.shape[1]))
    peak = np.linalg.norm(A.conj().T @ y.reshape(len(y), -1), axis=1).max()
    return float(2 * min(noise_reach, peak / 2) / noise_std**2)


def cramer_rao_deg(
    positions: Array, angles_deg: ArrayLike, amplitudes: Array, noise_std: float
) -> Array:
    """The least standard error of each angle, for unknown amplitudes (sources × snapshots)."""
    A = steering(positions, angles_deg)
    D = -2j * np.pi * np.outer(positions, np.cos(np.radians(angles_deg))) * A
    D -= A @ np.linalg.lstsq(A, D)[0]
    S = amplitudes.reshape(A.shape[1], -1)
    information = 2 * ((D.conj().T @ D) * (S.conj() @ S.T)).real / noise_std**2
    return np.degrees(np.sqrt(np.linalg.inv(information).diagonal()))
