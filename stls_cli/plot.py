"""Plots, as `stls_engine.applications.views.parts` describes them, drawn with matplotlib."""

import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from stls_cli.terminal import printable
from stls_engine.applications.views.parts import Plot, Series

_COLOURS = {"accent": "#1f5fbf", "second": "#c2570c", "muted": "#8b95a7"}
_MARKERS = {"circle": "o", "diamond": "D", "triangle": "^", "cross": "X"}


@rc_context({"axes.spines.top": False, "axes.spines.right": False})
def draw(plots: list[Plot], path: Path) -> None:
    figure = Figure(figsize=(max(5.5 * len(plots), 7), 4), layout="constrained")
    for k, plot in enumerate(plots):
        _draw_plot(figure.add_subplot(1, len(plots), k + 1), plot)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name's script may lack a font
        figure.savefig(path, dpi=130)


def _draw_plot(axes: Axes, plot: Plot) -> None:
    for k, series in enumerate(plot.series):
        _draw_series(axes, series)
        if series.fills:
            step: Any = "post" if series.style == "steps" else None
            axes.fill_between(series.x, plot.series[k - 1].y, series.y, step=step, alpha=0.1, lw=0)
    axes.set(title=plot.title, aspect="equal" if plot.shape == "square" else "auto", ymargin=0.1)
    for side, axis in (("x", plot.x), ("y", plot.y)):
        axes.set(**{f"{side}label": _text(axis.title)})
        if axis.log:
            axes.set(**{f"{side}scale": "log"})
        if axis.range:
            axes.set(**{f"{side}lim": axis.range})
        if axis.ticks:
            names = list(map(_text, axis.ticks))
            getattr(axes, f"set_{side}ticks")(range(len(names)), names, rotation=40, ha="right")
        if axis.whole:
            getattr(axes, f"{side}axis").set_major_locator(MaxNLocator(integer=True))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8)


def _draw_series(axes: Axes, series: Series) -> None:
    x, y, style, colour = series.x, series.y, series.style, _COLOURS[series.colour]
    if style == "heatmap":
        axes.figure.colorbar(axes.pcolormesh(x, y, series.z), label=series.name)
        return
    if style == "stems":
        axes.axhline(series.base, color="0.7", linewidth=0.8)
        axes.vlines(x, series.base, y, colour)
        return
    is_plain = series.marker == "circle"
    axes.errorbar(
        x,
        y,
        series.spread,
        label=series.name and _text(series.name),
        color=colour,
        ecolor=_COLOURS["muted"],
        linestyle="" if style == "markers" else "-",
        drawstyle="steps-post" if style == "steps" else "default",
        marker=_MARKERS[series.marker] if style in ("markers", "curve") else "",
        markersize=4 if is_plain else 9,
        markeredgecolor=colour if is_plain else "white",
        zorder=3 if style == "markers" else 2,
    )
    for text, at, height in zip(series.labels or (), x, y, strict=False):
        offset = (0, 5 if height > 0 else -12)
        label = axes.annotate(
            _text(text), (at, height), offset, textcoords="offset points", ha="center", size=8
        )
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])  # on a dark map too


def _text(text: str) -> str:
    """matplotlib typesets what lies between dollar signs."""
    return printable(text).replace("$", r"\$")
