"""Checks of a spectrum-sensing problem's arrays."""

from typing import Any

import numpy as np

from stls_engine.spec.arrays import Array, checked_array, checked_integer, position, shape_text
from stls_engine.spec.errors import ProblemError, wrong_shape

MOST_RECEIVERS = 1000
MOST_BANDS = 4096
MOST_POINTS_PER_AXIS = 100
UNKNOWNS_PER_SOURCE = 3
_MOST_DB = 450  # so that linear powers stay within the engine's range


def checked_count(field: str, array: Array, least: int, most: int) -> int:
    number = array.item()
    return checked_integer(field, int(number) if number.is_integer() else number, least, most)


def checked_points(field: str, value: Any, *, missing: bool = False) -> Array:
    points = checked_array(field, value, (2,), real=True, missing=missing)
    if points.shape[1] != 2:
        message = f"has {shape_text(points.shape)}, but needs a row [x, y] per point"
        raise wrong_shape(field, message, field if len(points) == 2 else None)
    return points


def _check_point_count(field: str, points: Array, least: int, most: int, also: str = "") -> None:
    if len(points) > most or len(np.unique(points, axis=0)) < least:
        raise ProblemError(field, f"needs {least} to {most} different points{also}")


def check_receivers(receivers: Array, present: Array) -> None:
    absent = len(present) - present.sum()
    also = f", but {absent} of the {len(present)} have missing values here or in psd" * bool(absent)
    _check_point_count("receivers", receivers[present], UNKNOWNS_PER_SOURCE, MOST_RECEIVERS, also)


def checked_psd(value: Any, receivers: int, in_db: bool) -> Array:
    psd = checked_array("psd", value, (1, 2), real=True, missing=True)
    if len(psd) != receivers:
        raise wrong_shape(
            "psd",
            f"has {shape_text(psd.shape)}, but needs a row for each of the {receivers} receivers",
            "psd" if psd.shape[-1] == receivers else None,
        )
    # Noise may take a few linear values below 0; decibels take most.
    _check_powers("psd", psd, in_db, tolerated=0.75)
    return psd.reshape(receivers, -1)


def _check_powers(field: str, powers: Array, in_db: bool, tolerated: float = 0) -> None:
    if in_db and (huge := powers > _MOST_DB).any():
        message = f"is above {_MOST_DB} dB; if the powers are linear, leave out unit"
        raise ProblemError(position(field, huge), message)
    if not in_db and (negative := powers < 0).sum() > tolerated * np.sum(~np.isnan(powers)):
        remedy = ", also beside dB" if field == "noise_std" else "; for dB, set unit to dB"
        message = f"is negative, but must be a power in linear units{remedy}"
        raise ProblemError(position(field, negative), message)


def checked_per_receiver(field: str, value: Any, present: Array, in_db: bool) -> Array:
    array, receivers = checked_array(field, value, (0, 1), real=True, missing=True), len(present)
    if array.size not in (1, receivers):
        raise ProblemError(
            field, f"has {shape_text(array.shape)}, but needs one, or {receivers}: one per receiver"
        )
    if (lacking := np.isnan(array) & (present if array.size > 1 else True)).any():
        message = "is NaN or missing, but its receiver is present; it must be a finite number"
        raise ProblemError(position(field, lacking), message, code="not-finite")
    _check_powers(field, array, in_db)
    return array


def checked_frequencies(value: Any, columns: int) -> Array:
    frequencies = checked_array("frequencies", value, (1,), real=True)
    if len(frequencies) != columns:
        raise ProblemError(
            "frequencies", f"has {shape_text(frequencies.shape)}, but psd has {columns} columns"
        )
    return frequencies


def checked_edges(bands: Array) -> Array:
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


def checked_grid(value: Any) -> Array | float:
    grid = checked_array("grid", value, (0, 2), real=True)
    if grid.size == 1:
        return checked_count("grid", grid, 2, MOST_POINTS_PER_AXIS)
    _check_point_count("grid", checked_points("grid", grid), 2, MOST_POINTS_PER_AXIS**2)
    return grid


def checked_region(value: Any) -> Array:
    region = checked_array("region", value, (2,), real=True)
    if region.shape != (2, 2) or (region[:, 0] >= region[:, 1]).any():
        raise ProblemError(
            "region", "must be [[x_min, x_max], [y_min, y_max]], each minimum below its maximum"
        )
    return region
