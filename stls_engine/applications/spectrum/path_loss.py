"""How power falls with distance."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np

from stls_engine.spec.arrays import Array, assign, check_choice, checked_number
from stls_engine.spec.errors import ProblemError

Law = Literal["power", "exponential"]

STEEPEST_POWER_LAW = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class PathLoss:
    """The gain at distance d, which turns a source's power into the power received."""

    kind: Annotated[Law, "`power`: (d/d₀)^−exponent. `exponential`: exp(−exponent·d/d₀)."] = "power"
    exponent: Annotated[float, "Above 0. For `power`: 2 in free space, 3 to 4 in towns."] = 2.0
    reference_distance: Annotated[float, "d₀, in the units of the positions."] = 1.0
    height: Annotated[
        float, "How far the sources are above or below the receivers' plane; it counts towards d."
    ] = 0.0

    def __post_init__(self) -> None:
        check_choice("path_loss.kind", self.kind, get_args(Law))
        for name in ("exponent", "reference_distance", "height"):
            value = getattr(self, name)
            positive = name != "height"
            assign(self, **{name: checked_number(f"path_loss.{name}", value, positive=positive)})
        if self.kind == "power" and self.exponent > STEEPEST_POWER_LAW:
            raise ProblemError(
                "path_loss.exponent",
                f"must not exceed {STEEPEST_POWER_LAW}; a loss of 20 dB per decade is 2",
            )


def log_gain(law: PathLoss, distance: Array) -> Array:
    ratio = distance / law.reference_distance
    return -law.exponent * (np.log(ratio) if law.kind == "power" else ratio)


def log_gain_slope(law: PathLoss, distance: Array) -> Array | float:
    """The derivative of `log_gain` by distance."""
    return -law.exponent / (distance if law.kind == "power" else law.reference_distance)
