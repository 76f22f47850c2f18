"""How a `DoaResult` is shown."""

import numpy as np

from stls_engine.applications.doa.result import DoaResult, SkyMap
from stls_engine.applications.views.parts import (
    Axis,
    Plot,
    Series,
    Table,
    View,
    cell,
    percent,
    two_digits,
)
from stls_engine.applications.views.plots import MOST_LABELS, RANGE_DB, decibels

_RING_STEP_DEG = 30


def view(result: DoaResult) -> View:
    powers = result.powers
    figures = {
        "sources": str(len(powers)),
        "noise std": cell(result.noise_std),
        "unexplained": percent(result.objective),
    }
    if result.model_error:
        figures["model error"] = percent(result.model_error)
    if result.bad_elements:
        figures["elements left out"] = ", ".join(map(str, result.bad_elements))
    if result.sky is None:
        columns = {"angle_deg": result.angles_deg, "angle_std_deg": result.angle_std_deg}
        plots = [_angular_spectrum(result, "degrees from broadside")]
    else:
        columns = {
            "azimuth_deg": result.angles_deg,
            "azimuth_std_deg": result.angle_std_deg,
            "elevation_deg": np.asarray(result.elevations_deg),
            "elevation_std_deg": np.asarray(result.elevation_std_deg),
        }
        plots = [_sky(result, result.sky), _angular_spectrum(result, "azimuth, degrees")]
    columns["power"] = powers
    with np.errstate(all="ignore"):
        levels = (10 * np.log10(powers / powers.max(initial=0))).round(1) + 0.0  # no minus on a 0
    stds = {name: two_digits(column) for name, column in columns.items() if "_std" in name}
    table = Table("Sources", columns | stds | {"relative_db": levels})
    return View(figures, plots, table, columns | {"amplitude": result.amplitudes})


def _sky(result: DoaResult, sky: SkyMap) -> Plot:
    reach = float(sky.x_deg[-1])
    is_sky = np.hypot(sky.x_deg, sky.y_deg[:, None]) <= reach
    levels = decibels(sky.beamformer, sky.beamformer[is_sky].max())
    levels[~is_sky] = levels[is_sky].min()
    series = [Series("heatmap", sky.x_deg, sky.y_deg, "dB below the peak", z=levels.round(2))]
    step = _RING_STEP_DEG * reach / 90
    circle = np.exp(1j * np.radians(np.arange(0, 361, 5)))
    for radius in sorted({90.0, *np.arange(step, reach + 1, step)}):
        series.append(Series("line", radius * circle.real, radius * circle.imag, colour="muted"))
    places = (90 - np.asarray(result.elevations_deg)) * np.exp(1j * np.radians(result.angles_deg))
    pairs = zip(result.angles_deg, np.asarray(result.elevations_deg), strict=True)
    notes = [f"azimuth {azimuth:.1f}°, elevation {elevation:.1f}°" for azimuth, elevation in pairs]
    ranks = [str(k + 1) if k < MOST_LABELS else "" for k in range(len(places))]
    series.append(
        Series(
            "markers",
            places.real,
            places.imag,
            "sources",
            "second",
            "cross",
            labels=ranks,
            notes=notes,
        )
    )
    span = -1.06 * reach, 1.06 * reach
    axes = Axis("degrees from the zenith, towards +x", span), Axis("towards +y", span)
    return Plot("sky", "Sky, from above", *axes, series, "square")


def _angular_spectrum(result: DoaResult, title: str) -> Plot:
    spectrum, angles = result.spectrum, result.angles_deg
    peak = max(spectrum.beamformer.max(), result.powers.max(initial=0))
    levels = decibels(result.powers, peak)
    series = [
        Series(
            "line", spectrum.grid_deg, decibels(spectrum.beamformer, peak), "beamformer", "muted"
        ),
        Series("line", spectrum.grid_deg, decibels(spectrum.power, peak), "sparse, on the grid"),
        Series("stems", angles, levels, colour="second", base=-RANGE_DB),
        Series("markers", angles, levels, "sources", "second"),
    ]
    axes = Axis(title), Axis("dB below the peak", (-RANGE_DB, 3))
    return Plot("angular-spectrum", "Angular spectrum", *axes, series, "broad")
