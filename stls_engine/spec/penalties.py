"""The table of penalties: the kinds of `Penalty`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stls_engine.spec.arrays import Array

OfSize = Callable[[Array, float], Array]


@dataclass(frozen=True)
class Shape:
    """φ(t, δ) for sizes t ≥ 0, and its two derivatives. φ must be concave and rising from φ(0) = 0.

    The objective that users see has φ + `offset(δ)`.
    """

    about: str
    value: OfSize
    slope: OfSize
    curvature: OfSize
    takes_delta: bool = False
    offset: Callable[[float], float] = lambda delta: 0.0


PENALTIES = {
    "l1": Shape("|x|", lambda t, _: t, lambda t, _: np.ones_like(t), lambda t, _: 0 * t),
    # Candès, Wakin and Boyd (2008); Remark 1 of the paper.
    "log": Shape(
        "log(|x| + δ), which shrinks large entries less",
        lambda t, delta: np.log1p(t / delta),
        lambda t, delta: 1 / (t + delta),
        lambda t, delta: -1 / (t + delta) ** 2,
        takes_delta=True,
        offset=np.log,
    ),
}
