"""Whether one more source is more than noise, and more than the model's own error.

Towards one fixed direction, the energy that noise puts into L snapshots follows a gamma law, and
its share of the residual a beta law. The search takes the best direction, so the chance of a false
alarm also counts how often noise crosses that level along the way (Rice's formula), or how many
islands it raises above it across the sky (Adler's).
"""

import math

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import ROUNDING, energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.spec.arrays import Array

_LARGEST_ERROR = 0.25  # the mean square that an array's relative errors are thought to stay below
# Noise of unknown colour is as uneven as white noise in this few looks, at the worst.
_FEWEST_LOOKS, _FEWEST_LOOKS_IF_IDEAL = 3, 30
_LOOK_STEPS = 40  # points of an integral over those looks; tunes its accuracy


def log_chance_of_noise(
    smaller: DirectionFit, larger: DirectionFit, noise_variance: float | None
) -> float:
    """The log probability that white noise alone lowers the misfit as far."""
    before, after = max(smaller.misfit, ROUNDING), max(larger.misfit, ROUNDING * 1e-12)
    if smaller.is_exact or after >= before:
        return 0.0
    geometry, looks = larger.scene.geometry, larger.scene.data.looks
    if noise_variance is not None:
        return _known_noise(geometry, (before - after) / max(noise_variance, 1e-30), looks)
    rest = larger.scene.freedom(larger.order) + geometry.unknowns / 2
    return float(_unknown_noise(geometry, after / before, np.asarray(looks), np.asarray(rest)))


def log_chance_of_error(smaller: DirectionFit, larger: DirectionFit) -> float:
    """The same for an array with unknown errors, in noise of unknown colour.

    The errors do not average out over snapshots, so each row of the signals is worth one look.
    """
    before, after = smaller.residual, larger.residual
    echoed = energy((larger.left @ before.rows.conj().mT).mT)
    evidence = _echoed_evidence(smaller, larger, echoed[0])
    # Where the larger fit has swapped sources too, a part's gain may exceed the whole's.
    whole = max(smaller.unexplained - larger.unexplained, 0)
    if before.fresh_looks < 1:
        return _known_noise(larger.scene.geometry, evidence, smaller.order)
    left = max(larger.unexplained - echoed.sum(), before.fresh_energy[0] - whole)
    left /= before.fresh_energy[0].clip(1e-300)
    fresh = _coloured_noise(larger, float(np.clip(left, 1e-30, 1 - 1e-12)), before.fresh_looks)
    if not smaller.order:
        return fresh if after.dimensions > 2 else -math.inf
    echoes = _known_noise(larger.scene.geometry, evidence, smaller.order)
    # Either may show a source. Independent ones are the usual kind, and get most of the risk.
    return min(fresh - math.log(0.75), echoes - math.log(0.25), _both(fresh, echoes), 0.0)


def _both(first: float, second: float) -> float:
    """Fisher's combination of two log probabilities."""
    return first + second + math.log1p(-first - second)


def _echoed_evidence(smaller: DirectionFit, larger: DirectionFit, echoed: Array) -> float:
    """Towards one direction, errors would give this a gamma law with a look for each row."""
    before, after = smaller.residual, larger.residual
    unknowns = larger.scene.geometry.unknowns
    rest = max(after.dimensions - unknowns * smaller.order / 2, 0)
    noise = after.noise_variance[0] if after.fresh_freedom else 0.0
    gains = (before.echoed_energies[0] - echoed).clip(0)
    gains *= min(max(smaller.unexplained - larger.unexplained, 0) / max(gains.sum(), 1e-300), 1)
    evidence = rest * np.log1p(gains / np.maximum(echoed, max(rest * noise, 1e-30)))
    if rest and after.fresh_freedom > after.elements and after.is_ideal:
        most = noise + _LARGEST_ERROR * before.signal_energies[0] / after.elements
        evidence = np.maximum(evidence, gains / most)
    return float(evidence.sum())


def _coloured_noise(larger: DirectionFit, left: float, looks: int) -> float:
    """Coloured noise passes for white noise in fewer looks. How many, its unevenness shows."""
    geometry, after = larger.scene.geometry, larger.residual
    fewest = _FEWEST_LOOKS_IF_IDEAL if after.is_ideal else _FEWEST_LOOKS
    steps = _LOOK_STEPS if after.fresh_looks > fewest else 1
    worth = np.geomspace(looks, min(fewest, looks), steps)
    statistics = (after.dimensions * worth + 1) * max(after.unevenness, 1e-12)
    logs = ((after.dimensions**2 - 1) * np.log(statistics) - statistics) / 2
    logs[0] += math.log(steps)  # white noise is as likely as all colours together
    chances = _unknown_noise(geometry, left, worth, worth * after.dimensions)
    return float(np.logaddexp.reduce(logs + chances) - np.logaddexp.reduce(logs))


def _known_noise(geometry: Geometry, gain: float, looks: float) -> float:
    if gain <= 0:
        return 0.0
    log_rate = (looks - 0.5) * math.log(gain) - gain - math.lgamma(looks)
    height = (gain - looks + 0.5) / math.sqrt(gain)
    return float(_searched(geometry, special.gammaincc(looks, gain), log_rate, height))


def _unknown_noise(geometry: Geometry, left: float, looks: Array, rest: Array) -> Array:
    log_rate = (looks - 0.5) * math.log1p(-left) + (rest - 0.5) * math.log(left)
    log_rate += special.gammaln(looks + rest) - special.gammaln(looks) - special.gammaln(rest + 0.5)
    height = (rest * (1 - left) - (looks - 0.5) * left) / np.sqrt(rest * left * (1 - left))
    return _searched(geometry, special.betainc(rest, looks, left), log_rate, height)


def _searched(
    geometry: Geometry, tail: Array, log_rate: Array | float, height: Array | float
) -> Array:
    """From the chance in one direction, and the rate at which noise crosses that level."""
    islands = geometry.search_area / math.pi * np.maximum(height, 0)
    crossings = log_rate + np.log(geometry.search_length / math.sqrt(math.pi) + islands + 1e-300)
    return np.minimum(np.logaddexp(np.log(np.maximum(tail, 1e-300)), crossings), 0.0)
