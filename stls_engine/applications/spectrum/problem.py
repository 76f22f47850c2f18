"""A spectrum-sensing problem."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, get_args

import numpy as np

from stls_engine.applications.checks import checked_false_alarm, checked_fraction
from stls_engine.applications.spectrum import checks
from stls_engine.applications.spectrum.checks import MOST_BANDS, UNKNOWNS_PER_SOURCE
from stls_engine.applications.spectrum.path_loss import PathLoss
from stls_engine.applications.spectrum.result import SpectrumResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    RealMatrix,
    RealVector,
    assign,
    check_choice,
    checked_array,
    checked_integer,
    position,
)
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable

Unit = Literal["linear", "dB"]

_FREE_SPACE = PathLoss()


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumProblem(Solvable[SpectrumResult]):
    """Find transmitters' positions, bands and powers from the spectra that receivers measure."""

    receivers: Annotated[
        Array,
        ArrayKind((2,), missing=True),
        "R×2: each receiver's x and y, in any unit of distance.",
    ]
    psd: Annotated[
        Array,
        ArrayKind((1, 2), missing=True),
        "R×K: each receiver's power spectrum; R values for one band. A receiver with a missing "
        "value, here or in `receivers`, is absent.",
    ]
    unit: Annotated[
        Unit | None,
        "Of `psd` and `noise_floor`: `linear` (the default), or `dB` against any reference.",
    ] = None
    noise_floor: Annotated[
        Array | float | None,
        ArrayKind((0, 1), missing=True),
        "The receivers' own noise in `psd`: a number or one per receiver. By default it is "
        "estimated from the quietest bands, or is 0 if there is only one band.",
    ] = None
    frequencies: Annotated[
        RealVector | None, "The frequency of each column of `psd`; 0, 1, 2 … by default."
    ] = None
    bands: Annotated[
        Array | float | None,
        ArrayKind((0, 1, 2)),
        "A number of equal bands, a list of their edges, or a row [low, high) for each. "
        "By default each column of `psd` is a band.",
    ] = None
    grid: Annotated[
        Array | float | None,
        ArrayKind((0, 2)),
        "The candidate positions, G×2, or how many to place along each side of `region`.",
    ] = None
    region: Annotated[
        RealMatrix | None,
        "Where sources may be: [[x_min, x_max], [y_min, y_max]]. By default, the box around the "
        "receivers and the grid.",
    ] = None
    path_loss: Annotated[PathLoss, "How power falls with distance; free space by default."] = (
        _FREE_SPACE
    )
    sources: Annotated[
        int | None, "How many sources there are, over all bands. Estimated by default."
    ] = None
    noise_std: Annotated[
        Array | float | None,
        ArrayKind((0, 1), missing=True),
        "The standard deviation of one `psd` value where there is no signal, in linear units: a "
        "number or one per receiver. Estimated by default.",
    ] = None
    gain_std: Annotated[
        float | None,
        "How far fading and shadowing move a gain from the law; 0.1 means 10%. "
        "Estimated by default.",
    ] = None
    false_alarm: Annotated[
        float, "The accepted probability of reporting a source that is only noise."
    ] = 0.01
    options: Annotated[Options, "Limits and tolerances."] = DEFAULT_OPTIONS

    def __post_init__(self) -> None:
        if self.unit is not None:
            check_choice("unit", self.unit, get_args(Unit))
        assign(self, receivers=checks.checked_points("receivers", self.receivers, missing=True))
        assign(self, psd=checks.checked_psd(self.psd, len(self.receivers), self.unit == "dB"))
        present = self.is_present
        checks.check_receivers(self.receivers, present)
        count = int(present.sum())
        for name, in_db in (("noise_floor", self.unit == "dB"), ("noise_std", False)):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: checks.checked_per_receiver(name, value, present, in_db)})
        if self.frequencies is not None:
            assign(
                self, frequencies=checks.checked_frequencies(self.frequencies, self.psd.shape[1])
            )
        if self.bands is not None:
            assign(self, bands=checked_array("bands", self.bands, (0, 1, 2), real=True))
        if self.grid is not None:
            assign(self, grid=checks.checked_grid(self.grid))
        if self.region is not None:
            assign(self, region=checks.checked_region(self.region))
        if self.gain_std is not None:
            assign(self, gain_std=checked_fraction("gain_std", self.gain_std))
        assign(self, false_alarm=checked_false_alarm(self.false_alarm))
        most_sources = len(self.band_columns()) * (count // UNKNOWNS_PER_SOURCE)
        if self.sources is not None:
            assign(self, sources=checked_integer("sources", self.sources, 1))
            if self.sources > most_sources:
                raise ProblemError(
                    "sources",
                    f"must not exceed {most_sources}: each source in a band needs three receivers",
                )

    @property
    def is_present(self) -> Array:
        return np.isnan(self.receivers).sum(axis=1) + np.isnan(self.psd).sum(axis=1) == 0

    def as_measured(self) -> "SpectrumProblem":
        """In linear units, and without the absent receivers."""
        present = self.is_present
        if present.all() and self.unit != "dB":
            return self
        fields: dict[str, Any] = {"receivers": self.receivers[present], "psd": self.psd[present]}
        for name in ("noise_floor", "noise_std"):
            if (value := getattr(self, name)) is not None:
                fields[name] = np.resize(value, len(present))[present]
        for name in fields.keys() & ({"psd", "noise_floor"} if self.unit == "dB" else ()):
            fields[name] = 10 ** (fields[name] / 10)
        return replace(self, unit=None, **fields)

    def column_frequencies(self) -> Array:
        columns = self.psd.shape[1]
        return np.arange(float(columns)) if self.frequencies is None else self.frequencies

    def band_columns(self) -> list[Array]:
        """The columns of `psd` in each band."""
        frequencies = self.column_frequencies()
        order = np.argsort(frequencies, kind="stable")
        if self.bands is None:
            if len(order) > MOST_BANDS:
                raise ProblemError("bands", f"is needed when psd has over {MOST_BANDS} columns")
            return list(np.arange(len(order))[:, None])
        bands = np.asarray(self.bands)
        if bands.size == 1:
            count = checks.checked_count("bands", bands, 1, min(len(order), MOST_BANDS))
            return np.array_split(order, count)
        edges = checks.checked_edges(bands)
        first, last = np.searchsorted(frequencies[order], edges.T)
        if frequencies.max() == edges.max():
            last[edges[:, 1].argmax()] = len(order)  # the top band keeps its upper edge
        if (empty := first == last).any():
            raise ProblemError(
                position("bands", empty),
                "holds no column of psd; give frequencies and bands in the same unit",
            )
        return [order[start:stop] for start, stop in zip(first, last, strict=True)]
