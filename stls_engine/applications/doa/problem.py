"""A direction-finding problem."""

from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np

from stls_engine.applications.checks import checked_false_alarm, checked_fraction
from stls_engine.applications.doa.result import DoaResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    RealVector,
    VectorOrMatrix,
    assign,
    checked_array,
    checked_integer,
    checked_number,
    position,
    shape_text,
)
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable

MOST_ELEMENTS = 1024
MOST_GRID_POINTS = 20_000
MOST_GRID_ENTRIES = 10**7
WIDEST_APERTURE = 1100.0  # wavelengths; the default grid then stays within its limit
NARROWEST_APERTURE = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaProblem(Solvable[DoaResult]):
    """Find the directions of far, narrowband sources from the snapshots of a linear array."""

    snapshots: Annotated[
        VectorOrMatrix, "Complex samples at any scale: one per element, or N×L, a row per element."
    ]
    spacing: Annotated[
        float | None, "The distance between neighbouring elements, in wavelengths; often 0.5."
    ] = None
    positions: Annotated[
        RealVector | None, "Each element's place on the line, in wavelengths, in place of spacing."
    ] = None
    wavelength: Annotated[
        float | None, "If spacing or positions are in metres, say: the wavelength in that unit."
    ] = None
    sources: Annotated[int | None, "How many sources there are. Estimated by default."] = None
    grid_deg: Annotated[
        Array | float | None,
        ArrayKind((0, 1)),
        "The candidate angles, which also bound the search, or the step between them from −90° "
        "to 90°. By default the grid follows the aperture.",
    ] = None
    noise_std: Annotated[
        float | None, "The RMS magnitude of the noise in one sample. Estimated by default."
    ] = None
    phase_sign: Annotated[
        int,
        "−1 or +1: a source at angle θ reaches position p with phase exp(phase_sign·j2π·p·sin θ).",
    ] = -1
    gain_std: Annotated[
        float, "The standard deviation of the elements' unknown gain errors; 0.1 means 10%."
    ] = 0.0
    phase_std_deg: Annotated[
        float, "The standard deviation of the elements' unknown phase errors, in degrees."
    ] = 0.0
    false_alarm: Annotated[
        float, "The accepted probability of reporting a source that is only noise."
    ] = 0.01
    lambda_: Annotated[
        float | None,
        "The penalty's weight on the grid, in the units of the snapshots. By default it follows "
        "the noise level.",
    ] = None
    options: Annotated[Options, "Limits and tolerances."] = DEFAULT_OPTIONS

    def __post_init__(self) -> None:
        assign(self, snapshots=checked_array("snapshots", self.snapshots, (1, 2)))
        self._check_geometry()
        if self.sources is not None:
            assign(self, sources=checked_integer("sources", self.sources, 1))
            elements = len(np.unique(self.element_positions))
            most = most_sources(elements, self.snapshots.size // len(self.snapshots))
            if self.sources > most:
                raise ProblemError(
                    "sources",
                    f"must not exceed {most}, the most that these elements and "
                    "snapshots can determine",
                )
        if self.grid_deg is not None:
            most_points = min(MOST_GRID_POINTS, MOST_GRID_ENTRIES // len(self.snapshots))
            assign(self, grid_deg=_checked_grid(self.grid_deg, most_points))
        if self.noise_std is not None:
            assign(self, noise_std=checked_number("noise_std", self.noise_std))
        if self.lambda_ is not None:
            assign(self, lambda_=checked_number("lambda", self.lambda_, positive=True))
        sign = self.phase_sign
        if isinstance(sign, bool) or not isinstance(sign, Real) or sign not in (-1, 1):
            raise ProblemError("phase_sign", "must be -1 or 1")
        assign(
            self,
            phase_sign=int(sign),
            gain_std=checked_fraction("gain_std", self.gain_std),
            phase_std_deg=checked_number("phase_std_deg", self.phase_std_deg),
            false_alarm=checked_false_alarm(self.false_alarm),
        )
        if self.phase_std_deg > 60:
            raise ProblemError("phase_std_deg", "must not exceed 60; calibrate the array first")

    @property
    def element_positions(self) -> Array:
        """In wavelengths."""
        wavelength = self.wavelength or 1.0
        if self.spacing is not None:
            return self.spacing / wavelength * np.arange(len(self.snapshots))
        return np.asarray(self.positions) / wavelength

    def _check_geometry(self) -> None:
        if self.spacing is not None and self.positions is not None:
            raise ProblemError(
                "positions", "give either spacing or positions, not both", code="conflict"
            )
        if self.spacing is not None:
            assign(self, spacing=checked_number("spacing", self.spacing, positive=True))
        elif self.positions is not None:
            assign(self, positions=checked_array("positions", self.positions, (1,), real=True))
        else:
            raise ProblemError("spacing", "give spacing (often 0.5) or positions, in wavelengths")
        if self.wavelength is not None:
            assign(self, wavelength=checked_number("wavelength", self.wavelength, positive=True))
        if self.snapshots.ndim == 2 and len(self.snapshots) == 1:
            assign(self, snapshots=self.snapshots[0])  # a row vector can only be one snapshot
        self._check_element_count()
        field = "positions" if self.spacing is None else "spacing"
        with np.errstate(over="ignore", invalid="ignore"):
            aperture = np.ptp(self.element_positions)
        if not NARROWEST_APERTURE <= aperture <= WIDEST_APERTURE:
            raise ProblemError(
                field,
                f"makes the array {aperture:.4g} wavelengths long, but it must be from "
                f"{NARROWEST_APERTURE:g} to {WIDEST_APERTURE:g}; give it in wavelengths, "
                "or give wavelength in the same unit",
            )

    def _check_element_count(self) -> None:
        shape = self.snapshots.shape
        if self.positions is not None and len(self.positions) != shape[0]:
            raise wrong_shape(
                "snapshots",
                f"has {shape_text(shape)}, but needs a row for each of the "
                f"{len(self.positions)} positions",
                "snapshots" if shape[-1] == len(self.positions) else None,
            )
        if not 2 <= shape[0] <= MOST_ELEMENTS:
            raise wrong_shape(
                "snapshots",
                f"has {shape_text(shape)}, but needs a row for each of 2 to {MOST_ELEMENTS} "
                "elements, and a column per snapshot",
                "snapshots" if 2 <= shape[-1] <= MOST_ELEMENTS else None,
            )


def most_sources(elements: int, snapshots: int) -> int:
    """The most sources whose angles and amplitudes leave some of the data over."""
    return (2 * snapshots * elements - 1) // (2 * snapshots + 1)


def _checked_grid(value: Any, most_points: int) -> Array | float:
    grid = checked_array("grid_deg", value, (0, 1), real=True)
    if grid.size == 1:
        finest = 180 / most_points
        if not finest <= grid.item() <= 90:
            raise ProblemError("grid_deg", f"as one number is a step, from {finest:g} to 90")
        return float(grid.item())
    if (outside := np.abs(grid) > 90 + 1e-9).any():
        raise ProblemError(
            position("grid_deg", outside), "must be from -90 to 90: degrees from broadside"
        )
    grid = np.unique(grid.clip(-90, 90))
    if len(grid) > most_points or grid[-1] - grid[0] < 1e-3:
        raise ProblemError("grid_deg", f"needs 2 to {most_points} angles that span at least 0.001°")
    return grid
