"""Checks of a direction-finding problem's arrays."""

from typing import Any

import numpy as np

from stls_engine.applications.doa.layout import aperture_of, layout_of, sky_area
from stls_engine.spec.arrays import Array, checked_array, position, shape_text
from stls_engine.spec.errors import ProblemError, wrong_shape
from stls_engine.spec.wording import counted

MOST_ELEMENTS = 1024
MOST_CHANNELS = 256  # of a recording
FEWEST_SAMPLES = 128
MOST_GRID_POINTS = 20_000
MOST_GRID_ENTRIES = 10**7
WIDEST_APERTURE = 1100.0  # wavelengths; the default grid then stays within its limit
NARROWEST_APERTURE = 1e-3
_MOST_SKY_ENTRIES = 2e7  # elements × the sky's area; the coarsest scan then takes 200 MB
_FEWEST_BANDS = 4  # a recording's scan is that of so many bands at its top frequency, or more
_ROUNDED = 1e-3  # of the largest entry; a covariance may have been printed with four digits
COUNTING_COLUMN = "the first column seems to number the elements, so delete it"


def counts_rows(positions: Array) -> bool:
    """Whether the first of several columns runs 0, 1, 2 … or 1, 2, 3 …"""
    if positions.ndim < 2:
        return False
    return bool(positions[0, 0] in (0, 1) and (np.diff(positions[:, 0]) == 1).all())


def checked_channels(value: Any, count: int) -> Array:
    channels = checked_array("channels", value, (1,), real=True)
    if (wrong := ~np.isin(channels, np.arange(count))).any():
        message = f"must be a whole number from 0 to {count - 1}: channels are counted from 0"
        raise ProblemError(position("channels", wrong), message)
    if not 2 <= len(channels) == len(np.unique(channels)):
        raise ProblemError("channels", "must name two or more, each once")
    return channels


def checked_positions(value: Any) -> Array:
    positions = checked_array("positions", value, (1, 2), real=True)
    if 1 in positions.shape:
        return positions.ravel()
    if positions.ndim == 2 and positions.shape[1] > 3:
        raise wrong_shape(
            "positions",
            f"has {shape_text(positions.shape)}, but needs a number, a row [x, y] or a row "
            f"[x, y, z] for each element{f'; {COUNTING_COLUMN}' * counts_rows(positions)}",
            "positions" if len(positions) <= 3 else None,
        )
    return positions


def check_element_count(field: str, shape: tuple[int, ...], positions: Array | None) -> None:
    if positions is not None and len(positions) != shape[0]:
        turned = "positions" if positions.shape[1:] == shape[:1] else None
        if field == "signals" and not turned and len(positions) != shape[1] > shape[0]:
            raise wrong_shape(
                field,
                f"has {counted(shape[0], 'channel')}, but there are {len(positions)} positions"
                + "; name the microphones' channels in channels, counted from 0"
                * (shape[0] > len(positions)),
            )
        raise wrong_shape(
            field,
            f"has {shape_text(shape)}, but needs a row for each of the {len(positions)} positions",
            field if shape[-1] == len(positions) else turned,
        )
    most = MOST_CHANNELS if field == "signals" else MOST_ELEMENTS
    if not 2 <= shape[0] <= most:
        raise wrong_shape(
            field,
            f"has {shape_text(shape)}, but needs a row for each of 2 to {most} elements, and a "
            f"column per {'sample' if field == 'signals' else 'snapshot'}",
            field if 2 <= shape[-1] <= most else None,
        )


def checked_covariance(value: Any) -> Array:
    covariance = checked_array("covariance", value, (2,))
    if len(covariance) != covariance.shape[1] or not 2 <= len(covariance) <= MOST_ELEMENTS:
        raise wrong_shape(
            "covariance",
            f"has {shape_text(covariance.shape)}, but must be square, with a row for each of 2 to "
            f"{MOST_ELEMENTS} elements",
        )
    if (uneven := _asymmetry(covariance)).any():
        raise ProblemError(
            position("covariance", uneven),
            "is not the conjugate of its mirror entry, so this is no covariance. Give both "
            "triangles of Y·Yᴴ/L, or give Y as snapshots",
        )
    if not _is_semidefinite(covariance):
        raise ProblemError(
            "covariance",
            "has a negative eigenvalue. If its diagonal was removed, put the elements' powers back",
        )
    return covariance


def looks_like_covariance(matrix: Array) -> bool:
    is_square = matrix.ndim == 2 and len(matrix) == matrix.shape[1]
    return is_square and not _asymmetry(matrix).any() and _is_semidefinite(matrix)


def _asymmetry(matrix: Array) -> Array:
    return np.abs(matrix - matrix.conj().T) > _ROUNDED * np.abs(matrix).max()


def _is_semidefinite(matrix: Array) -> bool:
    scaled = matrix / max(np.abs(matrix).max(), 1e-300)
    try:
        np.linalg.cholesky(scaled + _ROUNDED * np.sqrt(len(matrix)) * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def check_aperture(field: str, positions: Array) -> None:
    remedy = "give it in wavelengths, or give wavelength in the same unit"
    aperture = aperture_of(positions)
    if not NARROWEST_APERTURE <= aperture <= WIDEST_APERTURE:
        raise ProblemError(
            field,
            f"makes the array {aperture:.4g} wavelengths long, but it must be from "
            f"{NARROWEST_APERTURE:g} to {WIDEST_APERTURE:g}; {remedy}",
        )
    if _sky_entries(positions) > _MOST_SKY_ENTRIES:
        raise ProblemError(
            field,
            f"makes the array {aperture:.4g} wavelengths wide, so that the sky holds too many "
            f"beams to search; {remedy}, or leave out the outer elements",
        )


def check_recording(field: str, per_sample: Array, samples: int, top: float | None) -> None:
    """Positions are in the distance that a wave covers in a sample; `top` is in cycles a sample."""
    if samples < FEWEST_SAMPLES:
        raise wrong_shape("signals", f"has {samples} samples, but needs at least {FEWEST_SAMPLES}")
    crossing = aperture_of(per_sample)
    if not 2 * NARROWEST_APERTURE <= crossing <= samples / 16:
        raise ProblemError(
            field,
            f"makes the array so {'small' if crossing < 1 else 'large'} that a wave crosses it in "
            f"{crossing:.5g} samples; that must be from {2 * NARROWEST_APERTURE:g} to a sixteenth "
            "of the recording. Give it in metres, not millimetres, and check speed and sample_rate",
        )
    if top and (
        crossing * top > WIDEST_APERTURE
        or _FEWEST_BANDS * _sky_entries(per_sample * top) > _MOST_SKY_ENTRIES
    ):
        raise ProblemError(
            "band",
            f"reaches frequencies at which the array is {crossing * top:.4g} wavelengths wide, "
            f"with too many beams to search; lower it, and check that {field} is in metres",
        )


def _sky_entries(positions: Array) -> float:
    return len(positions) * sky_area(2 * np.pi * layout_of(positions).coordinates.std(axis=0))


def checked_band(value: Any, sample_rate: float) -> Array:
    band = checked_array("band", value, (1,), real=True)
    if len(band) != 2 or not 0 <= band[0] < min(band[1], sample_rate / 2):
        raise ProblemError(
            "band",
            f"must be [low, high] in hertz, with low below both high and {sample_rate / 2:g}, "
            "which is half the sample_rate",
        )
    return band


def checked_grid(value: Any, elements: int) -> Array | float:
    most_points = min(MOST_GRID_POINTS, MOST_GRID_ENTRIES // elements)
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
