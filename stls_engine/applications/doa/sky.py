"""Elements in a plane, which see a disc of directions, or in space, which see the sphere."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.layout import Layout, sky_area
from stls_engine.spec.arrays import Array

# Between points of the scan, in radians of RMS phase. A peak then loses up to 10% and 33%.
_USUAL_STEP, _COARSEST_STEP = 0.45, 0.9
_USUAL_SCAN_ENTRIES = 2**20  # beyond it the scan coarsens, for speed
_FEWEST_POINTS = 300  # so that a small array's scan is still fine
_MAIN_LOBE = 1.3  # in radians of RMS phase: peaks any closer are one


class Sky(Geometry):
    unknowns = 2

    def __init__(self, layout: Layout, ratios: Array, phase_sign: int) -> None:
        super().__init__(layout, ratios, phase_sign)
        self.is_flat = layout.rank == 2
        self.search_area = sky_area(self.spreads)
        if not self.is_flat:  # the steering vectors lie on an ellipsoid (Thomsen's formula)
            faces = self.spreads * np.roll(self.spreads, 1)
            self.search_area = 4 * math.pi * float(np.mean(faces**1.6)) ** (1 / 1.6)
        self.search_length = math.pi * float(self.spreads.mean()) * self.is_flat
        area = sky_area(self.spreads)
        affordable = area * len(ratios) * len(layout.coordinates) / _USUAL_SCAN_ENTRIES
        step = float(np.clip(math.sqrt(affordable), _USUAL_STEP, _COARSEST_STEP))
        self._step = min(step, math.sqrt(area / _FEWEST_POINTS))
        self.rival_peak = 0.95 * math.exp(-(self._step**2) / 2)
        self.scan = self.grid = self._disc() if self.is_flat else self._sphere()

    def tangents(self, directions: Array) -> Array:
        """In a plane: outward, then around. Only the first can meet the horizon."""
        x, y = directions[:, 0], directions[:, 1]
        turn = np.arctan2(y, x)
        cos, sin = np.cos(turn), np.sin(turn)
        if self.is_flat:
            return np.array([[cos, sin], [-sin, cos]]).mT
        z = directions[:, 2]
        return np.array([[z * cos, z * sin, -np.hypot(x, y)], [-sin, cos, 0 * z]]).mT

    def confined(self, directions: Array) -> Array:
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        return directions / np.maximum(lengths, 1 if self.is_flat else 1e-300)

    def at_bounds(self, directions: Array) -> tuple[Array, Array]:
        on_horizon = self.is_flat & (np.sum(directions**2, axis=1) >= 1 - 1e-12)
        return np.zeros_like(on_horizon), on_horizon

    def peaks(self, values: Array, count: int) -> tuple[Array, Array]:
        """The highest point, then the highest outside its main lobe, and so on."""
        left, best = np.arange(len(values)), list[int]()
        while len(left) and len(best) < count:
            best.append(left[values[left].argmax()])
            left = left[self.separation(self.scan[left], self.scan[best[-1]]) > _MAIN_LOBE]
        return self.scan[best], values[best]

    def grid_steps(self, indices: Array) -> Array:
        return np.full(len(indices), self._step / self.spreads[:2].mean())

    def clusters(self, support: Array) -> Array:
        points = self.grid[support]
        return connected_components(self.separation(points[:, None], points) < 1.6 * self._step)[1]

    def _disc(self) -> Array:
        counts = np.maximum(np.ceil(self.spreads / self._step), 2).astype(int)
        axes = [np.arange(-count, count + 1) / count for count in counts]
        square = np.dstack(np.meshgrid(*axes)).reshape(-1, 2)
        turns = np.linspace(0, 2 * np.pi, 6 * counts.max(), endpoint=False)
        horizon = np.column_stack([np.cos(turns), np.sin(turns)])
        return np.vstack([square[np.sum(square**2, axis=1) < 0.999], horizon])

    def _sphere(self) -> Array:
        """A Fibonacci lattice, as dense as the widest extent needs."""
        count = math.ceil(sky_area(self.spreads) / self._step**2)
        heights = 1 - (2 * np.arange(count) + 1) / count
        turns, radii = np.pi * (3 - math.sqrt(5)) * np.arange(count), np.sqrt(1 - heights**2)
        return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
