"""A linear array and the directions it searches. Directions are sines of angles."""

import math
from functools import cached_property

import numpy as np

from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.spec.arrays import Array

_POINTS_PER_BEAM = 4
_FEWEST_GRID_POINTS = 91
_SCAN_ENTRIES = 2**13  # small arrays can afford a scan this much finer than their grid


class Geometry:
    """Phases are relative to the array's centre, where an angle's error leaves them unchanged."""

    def __init__(self, problem: DoaProblem) -> None:
        self.positions = problem.element_positions
        self.centre = float(self.positions.mean())
        self.phase_per_sine = problem.phase_sign * 2 * np.pi
        self.slopes = self.phase_per_sine * (self.positions - self.centre)
        self.beamwidth = 1 / float(np.ptp(self.positions))
        self._given_grid = _given_grid(problem.grid_deg)
        self._sector = (-1.0, 1.0) if self._given_grid is None else self._given_grid[[0, -1]]
        self.low, self.high = map(float, self._sector)
        period = self._period(1e-9)
        self.wraps = period <= (self.high - self.low) * (1 + 1e-9)
        if self.wraps:
            self.low = max(self.low, min(-period / 2, self.high - period))
            self.high = min(self.low + period, self.high)

    def steering(self, sines: Array) -> Array:
        return np.exp(1j * self.slopes[:, None] * sines)

    def confined(self, sines: Array) -> Array:
        if self.wraps:
            return self.low + (sines - self.low) % (self.high - self.low)
        return sines.clip(self.low, self.high)

    @cached_property
    def grid(self) -> Array:
        """The candidates of the sparse problem."""
        if self._given_grid is None:
            return self._even_sines(_FEWEST_GRID_POINTS)
        inside = (self._given_grid >= self.low) & (self._given_grid <= self.high)
        return self._given_grid[inside] if inside.sum() >= 2 else self._given_grid

    @cached_property
    def scan(self) -> Array:
        """Where a further source is sought, however coarse the user's grid is."""
        beams = (self.high - self.low) / self.beamwidth
        return self._even_sines(min(_SCAN_ENTRIES // len(self.slopes), 32 * math.ceil(beams)) + 1)

    @cached_property
    def scan_beams(self) -> Array:
        """A row of beamformer weights for each direction of the scan."""
        return np.exp(-1j * self.scan[:, None] * self.slopes)

    @property
    def search_length(self) -> float:
        """The length of the path that a unit steering vector takes across the search."""
        return (self.high - self.low) * float(self.slopes.std())

    def alias_period(self) -> float | None:
        """The distance between directions of the sector that look alike, if any do."""
        period = self._period(0.01)
        return period if period < 0.999 * (self._sector[1] - self._sector[0]) else None

    def _even_sines(self, fewest: int) -> Array:
        count = math.ceil(_POINTS_PER_BEAM * (self.high - self.low) / self.beamwidth) + 1
        return np.linspace(self.low, self.high, max(count, fewest, 3))

    def _period(self, tolerance: float) -> float:
        """1/d for the widest lattice, of step d ≥ ½, that holds every element within tolerance."""
        offsets = self.positions - self.positions.min()
        aperture = offsets.max()
        periods = np.arange(1, math.floor(2 * aperture + 1e-6) + 1) / aperture
        cycles = np.outer(periods, offsets)
        fitting = periods[np.abs(cycles - cycles.round()).max(axis=1) <= tolerance]
        return float(fitting[0]) if len(fitting) else math.inf


def _given_grid(grid_deg: Array | float | None) -> Array | None:
    if grid_deg is None:
        return None
    if np.ndim(grid_deg) == 0:
        steps = math.ceil(90 / grid_deg - 1e-9)
        grid_deg = (grid_deg * np.arange(-steps, steps + 1)).clip(-90, 90)
    return np.unique(np.sin(np.radians(grid_deg)))


def degrees(sines: Array) -> Array:
    return np.degrees(np.arcsin(np.clip(sines, -1, 1)))
