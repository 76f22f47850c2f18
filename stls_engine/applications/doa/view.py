"""How a `DoaResult` is shown."""

import numpy as np

from stls_engine.applications.doa.result import DoaResult
from stls_engine.applications.views.parts import Axis, Plot, Series, Table, View, cell, percent
from stls_engine.applications.views.plots import RANGE_DB, decibels


def view(result: DoaResult) -> View:
    powers = result.powers
    figures = {
        "sources": str(len(powers)),
        "noise std": cell(result.noise_std),
        "unexplained": percent(result.objective),
    }
    columns = {
        "angle_deg": result.angles_deg,
        "angle_std_deg": result.angle_std_deg,
        "power": powers,
    }
    with np.errstate(all="ignore"):
        levels = (10 * np.log10(powers / powers.max(initial=0))).round(1) + 0.0  # no minus on a 0
    table = Table("Sources", columns | {"relative_db": levels})
    return View(
        figures, [_angular_spectrum(result)], table, columns | {"amplitude": result.amplitudes}
    )


def _angular_spectrum(result: DoaResult) -> Plot:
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
    axes = Axis("degrees from broadside"), Axis("dB below the peak", (-RANGE_DB, 3))
    return Plot("angular-spectrum", "Angular spectrum", *axes, series, "broad")
