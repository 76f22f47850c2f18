"""Power against direction, for people to look at."""

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.result import AngularSpectrum, SkyMap
from stls_engine.spec.arrays import Array

_PIXELS = 61, 141  # the fewest and the most, along a side
_MOST_BANDS = 24  # in the plots; tunes speed
_MOST_COLUMNS = 64  # the weaker ones add nearly the same in every direction
_ENTRIES_AT_ONCE = 2**20  # bounds memory
_AZIMUTHS_DEG = np.arange(360.0)


def spectra(fit: DirectionFit, grid_energy: Array) -> tuple[AngularSpectrum, SkyMap | None]:
    geometry, data = fit.scene.geometry, fit.scene.data
    unit, angles = data.unit**2 / data.looks, geometry.angles(geometry.grid)
    if geometry.layout.is_along_x:
        beamformer = unit * _beamformer(fit, geometry.grid)
        on_grid = unit * grid_energy
        return AngularSpectrum(
            grid_deg=angles.round(10), power=on_grid, beamformer=beamformer
        ), None
    reach = 180 if geometry.layout.rank == 3 or geometry.layout.axes[2, 2] < 0.99 else 90
    pixels = int(np.clip(4 * geometry.spreads[0] * reach / 90, *_PIXELS)) | 1
    side = np.linspace(-reach, reach, pixels)
    x, y = np.radians(np.dstack(np.meshgrid(side, side)).reshape(-1, 2)).T
    zenith = np.hypot(x, y)
    vectors = np.column_stack([x, y, zenith]) * np.sinc(zenith / np.pi)[:, None]
    vectors[:, 2] = np.cos(zenith)
    is_sky = zenith <= np.radians(reach + 1.5 * (side[1] - side[0]))
    image = np.zeros(pixels**2)
    image[is_sky] = _beamformer(
        fit, vectors[is_sky] @ geometry.layout.axes[: geometry.layout.rank].T
    )
    image = unit * image.reshape(pixels, pixels)
    turns, radii = np.radians(_AZIMUTHS_DEG), np.arange(1, pixels // 2 + 1)
    rays = np.multiply.outer([np.sin(turns), np.cos(turns)], radii) + pixels // 2
    power = np.zeros(len(turns))
    np.maximum.at(power, angles.round().astype(int) % 360, unit * grid_energy)
    beamformer = _interpolated(image, rays).max(axis=1)
    spectrum = AngularSpectrum(grid_deg=_AZIMUTHS_DEG, power=power, beamformer=beamformer)
    return spectrum, SkyMap(x_deg=side, y_deg=side, beamformer=image)


def _interpolated(image: Array, places: Array) -> Array:
    """Bilinear, at rows `places[0]` and columns `places[1]` of a square image."""
    corners = places.astype(int).clip(0, len(image) - 2)
    (row, column), (down, right) = corners, places - corners
    upper, lower = (
        (1 - right) * image[r, column] + right * image[r, column + 1] for r in (row, row + 1)
    )
    return (1 - down) * upper + down * lower


def _beamformer(fit: DirectionFit, directions: Array) -> Array:
    """The mean over the bands, each of which has been scaled to the same power."""
    Y, geometry = fit.scene.data.Y, fit.scene.geometry
    bands = slice(None, None, -(-len(Y) // _MOST_BANDS))
    columns = fit.gains.conj()[:, None] * Y[bands, :, :_MOST_COLUMNS]
    elements, parts = Y.shape[1], []
    at_once = max(_ENTRIES_AT_ONCE // (len(columns) * elements), 1)
    for start in range(0, len(directions), at_once):
        beams = geometry.beams(directions[start : start + at_once], bands)
        parts.append(energy(beams @ columns.astype(beams.dtype)).mean(axis=0))
    rest = np.linalg.norm(Y[:, :, _MOST_COLUMNS:]) ** 2
    return (len(Y) * np.concatenate(parts) + rest) / elements**2
