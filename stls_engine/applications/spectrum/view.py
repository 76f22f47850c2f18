"""How a `SpectrumResult` is shown."""

import numpy as np

from stls_engine.applications.spectrum.result import SpectrumResult
from stls_engine.applications.views.parts import (
    Axis,
    Plot,
    Series,
    Table,
    View,
    percent,
    two_digits,
)
from stls_engine.applications.views.plots import decibels


def view(result: SpectrumResult) -> View:
    sources, area = result.sources, result.power_map
    x, y = np.reshape([source.position for source in sources], (-1, 2)).T
    columns = {"x": x, "y": y}
    for name in ("position_std", "band", "frequency", "power"):
        columns[name] = np.array([getattr(source, name) for source in sources])
    levels = decibels(area.total, area.total.max())
    series = [
        Series("heatmap", area.x, area.y, "dB below the peak", z=levels),
        Series(
            "markers",
            result.receivers[:, 0],
            result.receivers[:, 1],
            "receivers",
            "muted",
            "triangle",
        ),
        Series("markers", x, y, "sources", "second", "cross"),
    ]
    axes = Axis("x", (area.x[0], area.x[-1])), Axis("y", (area.y[0], area.y[-1]))
    figures = {"sources": str(len(sources)), "unexplained": percent(result.objective)}
    plot = Plot("power-map", "Power map", *axes, series, "square")
    table = Table("Sources", columns | {"position_std": two_digits(columns["position_std"])})
    return View(figures, [plot], table, columns)
