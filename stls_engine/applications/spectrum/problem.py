"""A spectrum-sensing problem."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from stls_engine.applications.checks import checked_false_alarm, checked_fraction
from stls_engine.applications.spectrum.path_loss import PathLoss
from stls_engine.applications.spectrum.result import SpectrumResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    RealMatrix,
    RealVector,
    assign,
    checked_array,
    checked_integer,
    position,
    shape_text,
)
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable

MOST_RECEIVERS = 1000
MOST_BANDS = 4096
MOST_POINTS_PER_AXIS = 100
UNKNOWNS_PER_SOURCE = 3

_FREE_SPACE = PathLoss()


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectrumProblem(Solvable[SpectrumResult]):
    """Find transmitters' positions, bands and powers from the spectra that receivers measure."""

    receivers: Annotated[RealMatrix, "R×2: each receiver's x and y, in any unit of distance."]
    psd: Annotated[
        Array,
        ArrayKind((1, 2)),
        "R×K: each receiver's power spectrum, in linear units (not dB). R values for one band.",
    ]
    noise_floor: Annotated[
        Array | float | None,
        ArrayKind((0, 1)),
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
        ArrayKind((0, 1)),
        "The standard deviation of one `psd` value where there is no signal: a number or one per "
        "receiver. Estimated by default.",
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
        assign(self, receivers=_checked_receivers(self.receivers))
        count = len(self.receivers)
        assign(self, psd=_checked_psd(self.psd, count))
        for name in ("noise_floor", "noise_std"):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: _checked_per_receiver(name, value, count)})
        if self.frequencies is not None:
            assign(self, frequencies=_checked_frequencies(self.frequencies, self.psd.shape[1]))
        if self.bands is not None:
            assign(self, bands=checked_array("bands", self.bands, (0, 1, 2), real=True))
        if self.grid is not None:
            assign(self, grid=_checked_grid(self.grid))
        if self.region is not None:
            assign(self, region=_checked_region(self.region))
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
            count = _checked_count("bands", bands, 1, min(len(order), MOST_BANDS))
            return np.array_split(order, count)
        edges = _checked_edges(bands)
        first, last = np.searchsorted(frequencies[order], edges.T)
        if frequencies.max() == edges.max():
            last[edges[:, 1].argmax()] = len(order)  # the top band keeps its upper edge
        if (empty := first == last).any():
            raise ProblemError(
                position("bands", empty),
                "holds no column of psd; give frequencies and bands in the same unit",
            )
        return [order[start:stop] for start, stop in zip(first, last, strict=True)]


def _checked_count(field: str, array: Array, least: int, most: int) -> int:
    number = array.item()
    return checked_integer(field, int(number) if number.is_integer() else number, least, most)


def _checked_points(field: str, value: Any, least: int, most: int) -> Array:
    points = checked_array(field, value, (2,), real=True)
    if points.shape[1] != 2:
        message = f"has {shape_text(points.shape)}, but needs a row [x, y] per point"
        raise wrong_shape(field, message, field if len(points) == 2 else None)
    if len(points) > most or len(np.unique(points, axis=0)) < least:
        raise ProblemError(field, f"needs {least} to {most} different points")
    return points


def _checked_receivers(value: Any) -> Array:
    return _checked_points("receivers", value, UNKNOWNS_PER_SOURCE, MOST_RECEIVERS)


def _checked_psd(value: Any, receivers: int) -> Array:
    psd = checked_array("psd", value, (1, 2), real=True)
    if len(psd) != receivers:
        raise wrong_shape(
            "psd",
            f"has {shape_text(psd.shape)}, but needs a row for each of the {receivers} receivers",
            "psd" if psd.shape[-1] == receivers else None,
        )
    _check_linear("psd", psd, 0.75)  # noise may take a few values below 0; decibels take most
    return psd.reshape(receivers, -1)


def _check_linear(field: str, powers: Array, tolerated: float) -> None:
    if (negative := powers < 0).mean() > tolerated:
        raise ProblemError(
            position(field, negative),
            "is negative, but must be a power in linear units: turn dB into 10^(dB/10)",
        )


def _checked_per_receiver(field: str, value: Any, receivers: int) -> Array:
    array = checked_array(field, value, (0, 1), real=True)
    if array.size not in (1, receivers):
        raise ProblemError(
            field, f"has {shape_text(array.shape)}, but needs one, or {receivers}: one per receiver"
        )
    _check_linear(field, array, 0)
    return array


def _checked_frequencies(value: Any, columns: int) -> Array:
    frequencies = checked_array("frequencies", value, (1,), real=True)
    if len(frequencies) != columns:
        raise ProblemError(
            "frequencies", f"has {shape_text(frequencies.shape)}, but psd has {columns} columns"
        )
    return frequencies


def _checked_edges(bands: Array) -> Array:
    edges = np.column_stack([bands[:-1], bands[1:]]) if bands.ndim == 1 else bands
    if edges.shape[1] != 2 or len(edges) > MOST_BANDS:
        raise ProblemError(
            "bands",
            f"has {shape_text(bands.shape)}, but needs a list of edges, or a row [low, high] for "
            f"each of at most {MOST_BANDS} bands",
        )
    if (backwards := edges[:, 0] >= edges[:, 1]).any():
        raise ProblemError(position("bands", backwards), "must start below its upper edge")
    ordered = edges[np.argsort(edges[:, 0])]
    if (ordered[:-1, 1] - ordered[1:, 0] > 1e-9 * np.ptp(edges)).any():
        raise ProblemError("bands", "must not overlap")
    return edges


def _checked_grid(value: Any) -> Array | float:
    grid = checked_array("grid", value, (0, 2), real=True)
    if grid.size == 1:
        return _checked_count("grid", grid, 2, MOST_POINTS_PER_AXIS)
    return _checked_points("grid", grid, 2, MOST_POINTS_PER_AXIS**2)


def _checked_region(value: Any) -> Array:
    region = checked_array("region", value, (2,), real=True)
    if region.shape != (2, 2) or (region[:, 0] >= region[:, 1]).any():
        raise ProblemError(
            "region", "must be [[x_min, x_max], [y_min, y_max]], each minimum below its maximum"
        )
    return region
