"""A direction-finding problem."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated

import numpy as np

from stls_engine.applications.checks import checked_false_alarm, checked_fraction
from stls_engine.applications.doa import checks
from stls_engine.applications.doa.layout import layout_of
from stls_engine.applications.doa.result import DoaResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    Matrix,
    RealMatrix,
    RealVector,
    VectorOrMatrix,
    assign,
    checked_array,
    checked_integer,
    checked_number,
)
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable

SPEED_OF_SOUND = 343.0
_FORMS = ("snapshots", "covariance", "signals")
# The fields that mean something only beside some forms of the data.
_GOES_WITH = {
    "snapshot_count": ("covariance",),
    "sample_rate": ("signals",),
    "speed": ("signals",),
    "band": ("signals",),
    "channels": ("signals",),
    "wavelength": ("snapshots", "covariance"),
    "noise_std": ("snapshots", "covariance"),
    "lambda_": ("snapshots", "covariance"),
}


class _Unstated(int):
    """A default that can be told from the same number when it is given."""


_SIGN_OF_A_LINE = _Unstated(-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaProblem(Solvable[DoaResult]):
    """Find the directions of far sources from an array's snapshots, covariance or recording."""

    snapshots: Annotated[
        VectorOrMatrix | None,
        "Complex samples at any scale: one per element, or N×L, a row per element.",
    ] = None
    spacing: Annotated[
        float | None,
        "The distance between neighbours on a line, in wavelengths (often 0.5); with `signals`, "
        "in metres.",
    ] = None
    positions: Annotated[
        Array | None,
        ArrayKind((1, 2)),
        "In place of spacing: each element's place on a line, or a row [x, y] or [x, y, z].",
    ] = None
    wavelength: Annotated[
        float | None, "If spacing or positions are in metres, say: the wavelength in that unit."
    ] = None
    covariance: Annotated[
        Matrix | None, "In place of `snapshots` Y: their N×N covariance, YYᴴ/L."
    ] = None
    snapshot_count: Annotated[
        int | None, "L, for `covariance`. Without it, sampling noise counts as the model's error."
    ] = None
    signals: Annotated[
        RealMatrix | None, "In place of `snapshots`: a wideband recording, a row per element."
    ] = None
    sample_rate: Annotated[float | None, "Of `signals`, in hertz."] = None
    speed: Annotated[float | None, "Of the waves in `signals`, in m/s; 343 by default."] = None
    band: Annotated[
        RealVector | None,
        "The lowest and highest frequency of `signals` to use. By default, all that the array can.",
    ] = None
    channels: Annotated[
        RealVector | None,
        "The rows of `signals` that are elements, from 0 and in the order of their positions. By "
        "default, all.",
    ] = None
    sources: Annotated[int | None, "How many sources there are. Estimated by default."] = None
    grid_deg: Annotated[
        Array | float | None,
        ArrayKind((0, 1)),
        "For a line: the candidate angles, which also bound the search, or the step between them "
        "from −90° to 90°. By default the grid follows the aperture.",
    ] = None
    noise_std: Annotated[
        float | None, "The RMS magnitude of the noise in one sample. Estimated by default."
    ] = None
    phase_sign: Annotated[
        int,
        "−1 or +1: a source at angle θ reaches position p with phase exp(phase_sign·j2π·p·sin θ). "
        "Left out, it is −1 for a line's snapshots or covariance, and +1 with `signals` or with "
        "rows of positions, where the element nearer the source leads.",
    ] = _SIGN_OF_A_LINE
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
        self._check_form()
        self._check_positions()
        self._check_channels()
        checks.check_element_count(self.form, self._shape, self.positions)
        self._check_aperture()
        self._check_sign()
        if self.sources is not None:
            assign(self, sources=checked_integer("sources", self.sources, 1))
            self._check_sources(self.sources)
        if self.grid_deg is not None:
            if not self.is_line:
                message = "is for a line; with rows of positions the whole sky is searched"
                raise ProblemError("grid_deg", message, code="conflict")
            assign(self, grid_deg=checks.checked_grid(self.grid_deg, self._shape[0]))
        if self.noise_std is not None:
            assign(self, noise_std=checked_number("noise_std", self.noise_std))
        if self.lambda_ is not None:
            assign(self, lambda_=checked_number("lambda", self.lambda_, positive=True))
        assign(
            self,
            gain_std=checked_fraction("gain_std", self.gain_std),
            phase_std_deg=checked_number("phase_std_deg", self.phase_std_deg),
            false_alarm=checked_false_alarm(self.false_alarm),
        )
        if self.phase_std_deg > 60:
            raise ProblemError("phase_std_deg", "must not exceed 60; calibrate the array first")

    @property
    def form(self) -> str:
        """The field that holds the data."""
        return next(name for name in _FORMS if getattr(self, name) is not None)

    @property
    def samples(self) -> Array:
        """The data in whichever form, a row per element or channel."""
        return np.asarray(getattr(self, self.form))

    @property
    def element_rows(self) -> Array:
        """Each element's row of the data."""
        return np.arange(len(self.samples)) if self.channels is None else self.channels.astype(int)

    @property
    def _shape(self) -> tuple[int, ...]:
        return len(self.element_rows), *self.samples.shape[1:]

    def as_measured(self) -> "DoaProblem":
        """Without the channels that are no elements."""
        if self.channels is None:
            return self
        return replace(self, signals=self.samples[self.element_rows], channels=None)

    @property
    def is_line(self) -> bool:
        """Whether directions are angles from broadside, and not azimuths and elevations."""
        return self.positions is None or self.positions.ndim < 2

    @property
    def element_positions(self) -> Array:
        """In wavelengths; with `signals`, in metres."""
        wavelength = self.wavelength or 1.0
        if self.spacing is not None:
            return self.spacing / wavelength * np.arange(self._shape[0])
        return np.asarray(self.positions) / wavelength

    def positions_at(self, hertz: float | None) -> Array:
        """In wavelengths: with `signals`, those of that frequency."""
        return self.element_positions * (hertz / (self.speed or SPEED_OF_SOUND) if hertz else 1)

    def _check_form(self) -> None:
        given = [name for name in _FORMS if getattr(self, name) is not None]
        if not given:
            message = "is missing; give snapshots, covariance or signals"
            raise ProblemError("snapshots", message, code="missing")
        if len(given) > 1:
            message = f"give either {given[0]} or {given[1]}, not both"
            raise ProblemError(given[1], message, code="conflict")
        for name, forms in _GOES_WITH.items():
            if getattr(self, name) is not None and self.form not in forms:
                message = f"goes with {' or '.join(forms)}, but the data are in {self.form}"
                raise ProblemError(name.rstrip("_"), message, code="conflict")
        if self.snapshots is not None:
            snapshots = checked_array("snapshots", self.snapshots, (1, 2))
            is_row = snapshots.ndim == 2 and len(snapshots) == 1  # it can only be one snapshot
            assign(self, snapshots=snapshots[0] if is_row else snapshots)
        elif self.covariance is not None:
            assign(self, covariance=checks.checked_covariance(self.covariance))
        else:
            assign(self, signals=checked_array("signals", self.signals, (2,), real=True))
            if self.sample_rate is None:
                raise ProblemError("sample_rate", "is needed with signals", code="missing")
        for name in ("wavelength", "sample_rate", "speed"):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: checked_number(name, value, positive=True)})
        if self.snapshot_count is not None:
            assign(self, snapshot_count=checked_integer("snapshot_count", self.snapshot_count, 1))
        if self.band is not None:
            assign(self, band=checks.checked_band(self.band, self.sample_rate or 1))

    def _check_positions(self) -> None:
        if self.spacing is not None and self.positions is not None:
            raise ProblemError(
                "positions", "give either spacing or positions, not both", code="conflict"
            )
        if self.spacing is not None:
            assign(self, spacing=checked_number("spacing", self.spacing, positive=True))
        elif self.positions is not None:
            assign(self, positions=checks.checked_positions(self.positions))
        elif self.signals is None:
            raise ProblemError("spacing", "give spacing (often 0.5) or positions, in wavelengths")
        else:
            raise ProblemError("spacing", "give spacing or positions, in metres")

    def _check_channels(self) -> None:
        if self.channels is None:
            return
        checks.check_element_count(self.form, self.samples.shape, None)
        channels = checks.checked_channels(self.channels, len(self.samples))
        assign(self, channels=channels)
        if self.positions is not None and len(self.positions) != len(channels):
            message = f"names {len(channels)}, but there are {len(self.positions)} positions"
            raise wrong_shape("channels", message)

    def _check_aperture(self) -> None:
        field = "positions" if self.spacing is None else "spacing"
        with np.errstate(over="ignore", invalid="ignore"):
            if self.sample_rate is None:
                checks.check_aperture(field, self.element_positions)
            else:
                per_sample = self.positions_at(self.sample_rate)
                top = None if self.band is None else min(self.band[1] / self.sample_rate, 0.5)
                checks.check_recording(field, per_sample, self.samples.shape[1], top)

    def _check_sign(self) -> None:
        sign = self.phase_sign
        if isinstance(sign, _Unstated):
            sign = -1 if self.is_line and self.signals is None else 1
        if isinstance(sign, bool) or not isinstance(sign, Real) or sign not in (-1, 1):
            raise ProblemError("phase_sign", "must be -1 or 1")
        assign(self, phase_sign=int(sign))

    def _check_sources(self, count: int) -> None:
        positions = self.positions_at(self.sample_rate)
        elements = len(np.unique(positions, axis=0))
        looks = self.samples.size // len(self.samples)
        if self.covariance is not None:
            looks = self.snapshot_count or elements
        most = most_sources(elements, looks, min(layout_of(positions).rank, 2))
        if count > most:
            raise ProblemError(
                "sources",
                f"must not exceed {most}, the most that these elements and snapshots can determine",
            )


def most_sources(elements: int, snapshots: int, unknowns: int) -> int:
    """The most sources whose directions and amplitudes leave some of the data over."""
    return (2 * snapshots * elements - 1) // (2 * snapshots + unknowns)
