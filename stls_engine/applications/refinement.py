"""Moves a few sources off the grid, by Levenberg–Marquardt steps."""

from collections.abc import Iterator
from itertools import islice
from typing import Protocol, Self, TypeVar

import numpy as np
from scipy.linalg import lapack

from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import Termination

# The dampings tune speed; the equations are scaled to a unit diagonal.
_LEAST_DAMPING = 1e-12
_FIRST_DAMPING = 1e-3
_MOST_DAMPING = 1e12
# A sketch ends at a gain of this share of a degree of freedom, or after so many steps. They trade
# speed against how surely the better of two close fits wins.
_NEGLIGIBLE, _SKETCH_STEPS = 0.02, 40
_POLISH_STEPS = 2000  # a limit


class SourceFit(Protocol):
    """Some sources, and how well they explain the data."""

    @property
    def order(self) -> int:
        """The number of sources."""

    @property
    def cost(self) -> float:
        """What refinement lowers."""

    @property
    def freedom(self) -> float:
        """The degrees of freedom in the residual."""

    @property
    def is_exact(self) -> bool:
        """Whether only rounding is left, so that no further source could be real."""

    def normal_equations(self) -> tuple[Array, Array]:
        """H and g, such that a small step d lowers the cost by 2gᵀd − dᵀHd."""

    def moved(self, step: Array) -> Self: ...

    def grown(self) -> list[Self]:
        """Promising starts with one more source."""

    def shrunk(self) -> list[Self]:
        """Promising starts with one fewer."""


F = TypeVar("F", bound=SourceFit)


def noise_share(fit: SourceFit) -> float:
    """What one degree of freedom adds to the cost. Far smaller differences mean nothing."""
    return fit.cost / max(fit.freedom, 1)


def sketch(fit: F, monitor: Monitor) -> F:
    """Refines a fit just far enough to compare it with others."""
    for better in islice(_descend(fit, monitor, _NEGLIGIBLE / max(fit.freedom, 1)), _SKETCH_STEPS):
        gain, fit = fit.cost - better.cost, better
        if gain < _NEGLIGIBLE * noise_share(fit):
            break
    return fit


def polish(fit: F, monitor: Monitor, tolerance: float) -> tuple[F, Termination]:
    """Refines until the cosine between the residual and the model's tangents is `tolerance`."""
    steps = 0
    for better in islice(_descend(fit, monitor, tolerance**2), _POLISH_STEPS):
        fit, steps = better, steps + 1
    ending: Termination = "converged" if steps < _POLISH_STEPS else "iteration_limit"
    return fit, monitor.stop_reason() or ending


def _descend(fit: F, monitor: Monitor, least_gain: float) -> Iterator[F]:
    """Ever better fits, until the next promises less than `least_gain` of the cost, or no step
    lowers the cost in floating point."""
    damping = _FIRST_DAMPING
    while fit.order and not monitor.stop_reason():
        H, g = fit.normal_equations()
        scale = 1 / np.sqrt(np.maximum(H.diagonal(), 1e-100))
        H, g = H * scale * scale[:, None], g * scale
        if g @ _damped_step(H, g, _LEAST_DAMPING) <= least_gain * fit.cost:
            return
        monitor.iterations += 1
        step = _damped_step(H, g, damping)
        while not (trial := fit.moved(scale * step)).cost < fit.cost:
            if not g @ step > 1e-15 * fit.cost or damping > (1 if fit.is_exact else _MOST_DAMPING):
                return
            damping = max(10 * damping, _FIRST_DAMPING)
            step = _damped_step(H, g, damping)
        achieved = (fit.cost - trial.cost) / (2 * g @ step - step @ H @ step)
        # Nielsen's (1999) rule: the better the quadratic model foretold the gain, the less damping.
        damping = max(damping * max(0.1, 1 - (2 * min(achieved, 1) - 1) ** 3), _LEAST_DAMPING)
        yield (fit := trial)


def _damped_step(H: Array, g: Array, damping: float) -> Array:
    damped = H.copy()
    damped.flat[:: len(g) + 1] += damping
    return lapack.dgesv(damped, g)[2]  # numpy's wrapper takes longer than so small a solve


def hold_at_bounds(H: Array, g: Array, at_lower: Array, at_upper: Array) -> None:
    """Takes the leading parameters that press against a bound out of the normal equations."""
    if not (at_lower | at_upper).any():
        return
    leading = g[: len(at_lower)]
    held = np.flatnonzero((at_lower & (leading < 0)) | (at_upper & (leading > 0)))
    diagonal = H[held, held]
    H[held] = H[:, held] = g[held] = 0
    H[held, held] = diagonal


def inverse(H: Array) -> Array:
    """The covariance that an information matrix implies; huge where it is singular."""
    scale = np.sqrt(H.diagonal().clip(1e-100))
    scales = scale * scale[:, None]
    return np.linalg.inv(H / scales + 1e-13 * np.eye(len(H))) / scales


def inverse_diagonal(H: Array) -> Array:
    return np.abs(inverse(H).diagonal())
