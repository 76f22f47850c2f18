"""Whether one more source is more than noise.

Towards one fixed direction, the energy that noise puts into L snapshots follows a gamma law, and
its share of the residual a beta law. The search takes the best direction, so the chance of a false
alarm also counts how often noise crosses that level along the way (Rice's formula).
"""

import math

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import ROUNDING
from stls_engine.applications.doa.fit import DirectionFit


def log_chance(smaller: DirectionFit, larger: DirectionFit, noise_variance: float | None) -> float:
    """The log probability that noise alone lowers the misfit as far."""
    before, after = max(smaller.misfit, ROUNDING), max(larger.misfit, ROUNDING * 1e-12)
    if smaller.is_exact or after >= before:
        return 0.0
    looks = larger.scene.data.looks
    if noise_variance is None:
        tail, log_rate = _unknown_noise(after / before, looks, larger.freedom + 0.5)
    else:
        tail, log_rate = _known_noise((before - after) / max(noise_variance, 1e-30), looks)
    log_crossings = log_rate + math.log(larger.scene.geometry.search_length / math.sqrt(math.pi))
    return min(float(np.logaddexp(math.log(tail) if tail else -math.inf, log_crossings)), 0.0)


def _known_noise(energy: float, looks: int) -> tuple[float, float]:
    log_rate = (looks - 0.5) * math.log(energy) - energy - math.lgamma(looks)
    return special.gammaincc(looks, energy), log_rate


def _unknown_noise(left: float, looks: int, rest: float) -> tuple[float, float]:
    log_rate = (looks - 0.5) * math.log1p(-left) + (rest - 0.5) * math.log(left)
    log_rate += math.lgamma(looks + rest) - math.lgamma(looks) - math.lgamma(rest + 0.5)
    return special.betainc(rest, looks, left), log_rate
