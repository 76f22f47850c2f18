"""Noticing that a local solver can get no further."""

import math

from stls_engine.monitor import Outcome
from stls_engine.spec.arrays import Array


class StallWatch:
    """Counts the rounds in which neither the objective nor the stationarity improved."""

    def __init__(self, patience: int, most_rounds: int) -> None:
        self._patience, self._rounds_left = patience, most_rounds
        self._objective = self._stationarity = math.inf
        self._idle = 0

    def outcome(self, x: Array, objective: float, stationarity: float) -> Outcome | None:
        """The solver's end, if it is time to give up."""
        improved = (
            objective < self._objective * (1 - 1e-13) or stationarity < 0.9 * self._stationarity
        )
        self._idle = 0 if improved else self._idle + 1
        self._objective = min(objective, self._objective)
        self._stationarity = min(stationarity, self._stationarity)
        self._rounds_left -= 1
        if self._idle >= self._patience:
            advice = (
                f"Rounding stopped the solver at stationarity {stationarity:.1e}. Either lambda is "
                "tiny for the scale of the data, or x is growing without bound. Raise lambda, "
                "penalise every column, or raise options.tolerance."
            )
        elif self._rounds_left <= 0:
            advice = (
                f"The solver was still creeping at stationarity {stationarity:.1e}. Pass x as x0 "
                "to go on; if x keeps growing, no minimum exists without a stronger penalty."
            )
        else:
            return None
        return Outcome(x, "iteration_limit", warnings=(advice,), stationarity=stationarity)
