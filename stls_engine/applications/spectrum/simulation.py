"""Simulated spectra, for the example, tests and benchmarks."""

import numpy as np
from numpy.typing import ArrayLike

from stls_engine.applications.spectrum.path_loss import PathLoss, log_gain
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.spec.arrays import Array


def channel_gains(law: PathLoss, receivers: Array, sources: ArrayLike) -> Array:
    """A row per receiver and a column per source."""
    ground = np.linalg.norm(receivers[:, None] - np.asarray(sources), axis=2)
    return np.exp(log_gain(law, np.hypot(ground, law.height)))


def averaged_periodogram(rng: np.random.Generator, expected: Array, averages: int) -> Array:
    """The mean of independent periodograms of Gaussian signals."""
    return expected * rng.gamma(averages, 1 / averages, expected.shape)


def example() -> SpectrumProblem:
    """Three transmitters, two of them in one band, heard by 16 receivers in a square kilometre."""
    rng = np.random.default_rng(0)
    side = np.linspace(0.0, 1000.0, 4)
    receivers = np.array([(x, y) for x in side for y in side])
    law = PathLoss(reference_distance=100.0, height=30.0)
    powers = np.zeros((3, 8))
    powers[0, 2], powers[1, 2], powers[2, 5] = 40, 25, 30
    gains = channel_gains(law, receivers, [(230, 720), (810, 260), (450, 420)])
    psd = averaged_periodogram(rng, np.repeat(gains @ powers, 4, axis=1) + 1, 400)
    return SpectrumProblem(
        receivers=receivers.round(1),
        psd=psd.round(3),
        noise_floor=1.0,
        frequencies=470.125 + 0.25 * np.arange(32),
        bands=8,
        path_loss=law,
    )
