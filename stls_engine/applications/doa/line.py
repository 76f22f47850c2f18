"""Elements on a line, which see the sine of the angle from broadside."""

import math

import numpy as np

from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.layout import Layout
from stls_engine.spec.arrays import Array

_POINTS_PER_BEAM = 4  # of the default grid; trades speed against the detail of `spectrum`
_FEWEST_GRID_POINTS = 91  # as in the paper
_SCAN_ENTRIES = 2**13  # small arrays can afford a scan this much finer than their grid


class Line(Geometry):
    unknowns = 1

    def __init__(
        self, layout: Layout, ratios: Array, phase_sign: int, grid_deg: Array | float | None
    ) -> None:
        super().__init__(layout, ratios, phase_sign)
        self.beamwidth = 1 / float(np.ptp(layout.coordinates) * ratios.max())
        self._given_grid = _given_grid(grid_deg)
        self._sector = (-1.0, 1.0) if self._given_grid is None else self._given_grid[[0, -1]]
        self.low, self.high = map(float, self._sector)
        period = self._period(1e-9)
        self.wraps = period <= (self.high - self.low) * (1 + 1e-9)
        if self.wraps:
            self.low = max(self.low, min(-period / 2, self.high - period))
            self.high = min(self.low + period, self.high)
        self.search_length = (self.high - self.low) * float(self.spreads[0])
        beams = math.ceil((self.high - self.low) / self.beamwidth)
        self.scan = self._even_sines(min(_SCAN_ENTRIES // self.slopes.size, 32 * beams) + 1)
        self.grid = self._grid()

    def tangents(self, directions: Array) -> Array:
        return np.ones((1, len(directions), 1))

    def confined(self, directions: Array) -> Array:
        if self.wraps:
            return self.low + (directions - self.low) % (self.high - self.low)
        return directions.clip(self.low, self.high)

    def at_bounds(self, directions: Array) -> tuple[Array, Array]:
        sines = directions[: 0 if self.wraps else None, 0]
        return sines <= self.low, sines >= self.high

    def peaks(self, values: Array, count: int) -> tuple[Array, Array]:
        """By a parabola through each."""
        padded = np.concatenate([values[1:2], values, values[-2:-1]])
        peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
        left, top, right = padded[peaks], values[peaks], padded[peaks + 2]
        shift = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-300)
        heights = top + (right - left) * shift / 4
        best = np.argsort(-heights)[:count]
        step = self.scan[1] - self.scan[0]
        return self.scan[peaks[best]] + shift[best, None] * step, heights[best]

    def grid_steps(self, indices: Array) -> Array:
        return np.gradient(self.grid[:, 0])[indices]

    def clusters(self, support: Array) -> Array:
        return np.cumsum(np.diff(support, prepend=support[:1]) > 1)

    def alias_period(self) -> float | None:
        """The distance between directions of the sector that look alike, if any do."""
        period = self._period(0.01)
        return period if period < 0.999 * (self._sector[1] - self._sector[0]) else None

    def _grid(self) -> Array:
        if self._given_grid is None:
            return self._even_sines(_FEWEST_GRID_POINTS)
        inside = (self._given_grid >= self.low) & (self._given_grid <= self.high)
        return (self._given_grid[inside] if inside.sum() >= 2 else self._given_grid)[:, None]

    def _even_sines(self, fewest: int) -> Array:
        count = math.ceil(_POINTS_PER_BEAM * (self.high - self.low) / self.beamwidth) + 1
        return np.linspace(self.low, self.high, max(count, fewest, 3))[:, None]

    def _period(self, tolerance: float) -> float:
        """1/d for the widest lattice, of step d ≥ ½, that holds every element within tolerance."""
        if len(self.slopes) > 1:  # bands do not alias together
            return math.inf
        offsets = self.layout.coordinates[:, 0] - self.layout.coordinates.min()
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
