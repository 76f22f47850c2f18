"""Clean tables whose rows resemble summaries or headers, though each is a sample."""

import itertools

import numpy as np
from scipy.linalg import toeplitz


def _with_y(rng, A, noise):
    return np.c_[A, A @ rng.integers(-3, 4, A.shape[1]) + 5 + noise * rng.normal(size=len(A))]


def _design(rng):
    """A factorial design in natural units, and its centre point."""
    n = rng.integers(2, 5)
    coded = np.array([*itertools.product([-1, 1], repeat=n), *[[0] * n] * rng.integers(1, 3)])
    natural = coded * rng.integers(1, 40, n) / 8 + rng.integers(1, 900, n) / 4
    return _with_y(rng, natural, rng.choice([0, 0.01, 1])).round(4)


def _dilutions(rng):
    x = 2.0 ** np.arange(-rng.integers(6), rng.integers(5, 9))[:: rng.choice([1, -1])]
    return np.c_[x, 2 * x + rng.choice([0, 0.05]) * rng.normal(size=len(x))].round(4)


def _standards(rng):
    """Each measured twice, so that the last is the maximum of those before."""
    x = np.repeat(np.arange(rng.integers(3, 8)) * 2.5, 2)
    return np.c_[x, x**2, 0.4 * x + 0.004 * rng.normal(size=len(x))].round(2)


def _replicates(rng):
    samples = np.repeat(rng.normal(5, 2, (rng.integers(3, 12), 4)), 3, axis=0)
    return (samples + 0.02 * rng.normal(size=samples.shape)).round(2)


def _spectra(rng):
    """Of one substance, so that all columns move together."""
    amounts = rng.uniform(0.2, 1, rng.integers(6, 60))
    return np.c_[np.outer(amounts, rng.uniform(0.5, 1, 20)), amounts].round(rng.integers(2, 4))


def _step_response(rng):
    t = np.arange(rng.integers(10, 80))[:, np.newaxis]
    curves = rng.uniform(1, 9, 3) * (1 - np.exp(-t / rng.uniform(2, 9, 3)))
    return (curves + 0.002 * rng.normal(size=curves.shape)).round(3)


def _shape(rng):
    return rng.integers(3, 50), rng.integers(2, 7)


LOOKALIKES = {
    "design": _design,
    "dilutions": _dilutions,
    "standards": _standards,
    "replicates": _replicates,
    "spectra": _spectra,
    "step response": _step_response,
    "counts": lambda rng: rng.poisson(rng.choice([0.5, 4, 30]), _shape(rng)),
    "coarse": lambda rng: rng.normal(size=_shape(rng)).round(1),
    "skewed": lambda rng: rng.lognormal(0, 2, _shape(rng)).round(2),
    "sparse": lambda rng: (rng.normal(size=(s := _shape(rng))) * (rng.random(s) < 0.2)).round(3),
    "toeplitz": lambda rng: toeplitz(rng.normal(size=20).cumsum(), rng.normal(size=4)).round(2),
    "powers": lambda rng: np.vander(np.arange(1.0, rng.integers(5, 12)), 4, increasing=True),
}
