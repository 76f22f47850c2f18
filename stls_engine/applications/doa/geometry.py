"""An array and the directions it searches.

A direction is the part of a unit vector that the elements can see: one number for a line (the sine
of the angle), two for a plane and three in space. Arrays of directions have a row for each.
"""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from stls_engine.applications.doa.layout import Layout, azimuths_and_elevations
from stls_engine.spec.arrays import Array

_MOST_DOUBLE_ENTRIES = 2**14  # a larger scan of the sky, or of many bands, is in single precision


class Geometry(ABC):
    """Phases are relative to the array's centre, where a direction's error leaves them unchanged.

    `ratios` are the bands' frequencies, as shares of that at which the layout is in wavelengths.
    """

    unknowns: int  # of one direction
    scan: Array  # where a further source is sought
    grid: Array  # the candidates of the sparse problem
    # The length and area that a unit steering vector covers across the search.
    search_length: float
    search_area: float = 0.0
    rival_peak = 0.9  # a peak of the scan this near the highest may be higher between its points

    def __init__(self, layout: Layout, ratios: Array, phase_sign: int) -> None:
        self.layout, self.phase_sign = layout, phase_sign
        self.slopes = 2 * np.pi * phase_sign * ratios[:, None, None] * layout.coordinates
        self.spreads = np.sqrt(np.mean(self.slopes**2, axis=(0, 1)))

    def of_elements(self, rows: Array) -> Self:
        """For refining a fit to only those elements, in the same coordinates."""
        fewer = copy(self)
        fewer.slopes = self.slopes[:, rows]
        vars(fewer).pop("scan_beams", None)
        return fewer

    def steering(self, directions: Array) -> Array:
        """Bands × elements × directions."""
        return np.exp(1j * (self.slopes @ directions.T))

    def beams(self, directions: Array, bands: slice = slice(None)) -> Array:
        """Beamformer weights: bands × directions × elements."""
        slopes = self.slopes[bands].mT
        count, rank, elements = slopes.shape
        if count * elements * len(directions) <= _MOST_DOUBLE_ENTRIES or count == rank == 1:
            return np.exp(-1j * (directions @ slopes))
        phases = -directions.astype(np.float32) @ slopes.astype(np.float32)
        beams = np.empty(phases.shape, np.complex64)
        beams.real, beams.imag = np.cos(phases), np.sin(phases)
        return beams

    @cached_property
    def scan_beams(self) -> Array:
        return self.beams(self.scan)

    def separation(self, first: Array, second: Array) -> Array:
        """The RMS difference of phase, in radians. A beam's first null is near 1.8."""
        return np.linalg.norm((first - second) * self.spreads, axis=-1)

    @abstractmethod
    def tangents(self, directions: Array) -> Array:
        """How each unknown moves each direction: unknowns × directions × coordinates."""

    @abstractmethod
    def confined(self, directions: Array) -> Array:
        """The nearest directions within the search."""

    @abstractmethod
    def at_bounds(self, directions: Array) -> tuple[Array, Array]:
        """Where the first unknown can fall no further, and where it can rise no further."""

    @abstractmethod
    def peaks(self, values: Array, count: int) -> tuple[Array, Array]:
        """The places and heights of the highest maxima of values across the scan."""

    @abstractmethod
    def grid_steps(self, indices: Array) -> Array:
        """The width of the grid's cells at those points."""

    @abstractmethod
    def clusters(self, support: Array) -> Array:
        """A label for each of those grid points, which neighbours share."""

    def angles(self, directions: Array) -> Array:
        """In degrees: from a line's broadside, or else the azimuths."""
        if self.layout.is_along_x:
            return np.degrees(np.arcsin(directions[:, 0].clip(-1, 1)))
        return azimuths_and_elevations(self.layout.unit_vectors(directions))[0]
