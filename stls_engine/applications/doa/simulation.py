"""Simulated snapshots, for the example, tests and benchmarks."""

import numpy as np
from numpy.typing import ArrayLike

from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.spec.arrays import Array


def complex_noise(rng: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian samples of unit power."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_phases(rng: np.random.Generator, *shape: int) -> Array:
    return np.exp(2j * np.pi * rng.random(shape))


def steering(positions: Array, angles_deg: ArrayLike) -> Array:
    """A column per angle, with the phase sign −1."""
    return np.exp(-2j * np.pi * np.outer(positions, np.sin(np.radians(angles_deg))))


def unit_vectors(azimuths_deg: ArrayLike, elevations_deg: ArrayLike) -> Array:
    """A column per direction."""
    azimuths, elevations = np.radians(azimuths_deg), np.radians(elevations_deg)
    level = np.cos(elevations)
    return np.array([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])


def sky_steering(positions: Array, azimuths_deg: ArrayLike, elevations_deg: ArrayLike) -> Array:
    """A column per direction, for rows of positions. The element nearer the source leads."""
    vectors = unit_vectors(azimuths_deg, elevations_deg)[: positions.shape[1]]
    return np.exp(2j * np.pi * positions @ vectors)


def circle(count: int, radius: float) -> Array:
    turns = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


def delayed(leads: Array, sounds: Array) -> Array:
    """What elements hear of periodic sounds; `leads` is elements × sounds, in samples."""
    cycles = np.fft.rfftfreq(sounds.shape[1])
    spectra = np.exp(2j * np.pi * leads[:, :, None] * cycles) * np.fft.rfft(sounds)
    return np.fft.irfft(spectra.sum(axis=1), sounds.shape[1])


def simulate(
    rng: np.random.Generator,
    positions: Array,
    angles_deg: ArrayLike,
    amplitudes: Array,
    snr_db: float,
) -> Array:
    """Snapshots. The SNR is per element, for a unit amplitude."""
    clean = steering(positions, angles_deg) @ amplitudes
    return clean + 10 ** (-snr_db / 20) * complex_noise(rng, *clean.shape)


def example() -> DoaProblem:
    """The paper's test case 4: sources at −9° and 1°, closer than the beam is wide."""
    snapshot = simulate(np.random.default_rng(0), 0.5 * np.arange(8), [-9, 1], np.ones(2), 20)
    return DoaProblem(snapshots=snapshot.round(4), spacing=0.5)
