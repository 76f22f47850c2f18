"""A result as a picture."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stls_cli.columns import sizes
from stls_cli.terminal import printable
from stls_client import DoaResult, Record, Result, SpectrumResult

MOST_LABELS = 12
LONGEST_LABEL = 24
DYNAMIC_RANGE_DB = 50

Panel = Callable[[Axes, Any], None]


def draw(result: Record, path: Path) -> None:
    panels = _panels(result)
    figure = Figure(figsize=(max(5.5 * len(panels), 7), 4), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes, result)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name's script may lack a font
        figure.savefig(path, dpi=130)


def _panels(result: Record) -> list[Panel]:
    if isinstance(result, DoaResult):
        return [_angular_spectrum]
    if isinstance(result, SpectrumResult):
        return [_power_map]
    panels: list[Panel] = [_coefficients]
    if result.path:
        panels.append(_cross_validation)
    # After cross-validation, a local solve starts at its answer and its cost is flat.
    if len(result.trace) > 1 and (not result.path or result.lower_bound is not None):
        panels.append(_cost if result.lower_bound is None else _bounds)
    return panels


def _coefficients(axes: Axes, result: Result) -> None:
    is_signed = result.x.ndim == 1 and np.isrealobj(result.x)
    heights = result.x if is_signed else sizes(result.x)
    support = result.support
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.vlines(support, 0, heights[support])
    axes.plot(support, heights[support], "o", markersize=4)
    margin = 0.5 + 0.02 * len(heights)
    axes.set(title="Coefficients", xlabel="column", ylabel="x" if is_signed else "|x|")
    axes.set_xlim(-margin, len(heights) - 1 + margin)
    axes.margins(y=0.15)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if result.column_names is None:
        return
    for column in _labelled(support, heights):
        axes.annotate(
            printable(result.column_names[column])[:LONGEST_LABEL],
            (column, heights[column]),
            xytext=(0, 5 if heights[column] > 0 else -12),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
        )


def _labelled(support: Any, heights: Any) -> list[int]:
    """The largest coefficients, but none whose label would cover that of a larger one."""
    chosen: list[int] = []
    width, height = 0.08 * len(heights), 0.06 * np.ptp(np.append(heights, 0))
    for j in support[np.argsort(-np.abs(heights[support]))[:MOST_LABELS]]:
        if all(abs(j - k) > width or abs(heights[j] - heights[k]) > height for k in chosen):
            chosen.append(j)
    return chosen


def _cost(axes: Axes, result: Result) -> None:
    costs = [point.objective for point in result.trace]
    axes.plot([point.iteration for point in result.trace], costs, ".-")
    axes.set(title="Cost", xlabel="iteration", ylabel="objective")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if 0 < 30 * costs[-1] < costs[0]:
        axes.set_yscale("log")
    elif 0 < costs[0] < 1.01 * costs[-1]:  # or rounding would be drawn as a cliff
        axes.set_ylim(0.99 * costs[-1], 1.02 * costs[-1])


def _bounds(axes: Axes, result: Result) -> None:
    seconds, best, bound = np.array(
        [(point.seconds, point.objective, point.lower_bound) for point in result.trace], dtype=float
    ).T
    axes.fill_between(seconds, bound, best, step="post", alpha=0.1, linewidth=0)
    axes.step(seconds, best, where="post", label="best objective")
    axes.step(seconds, bound, where="post", label="lower bound")
    axes.set(title="Bounds on the global optimum", xlabel="seconds", ylabel="objective")
    if best[0] > 2 * best[-1] > 0:  # a poor start would flatten the rest
        axes.set_ylim(0, 2 * best[-1])
    axes.legend(frameon=False)


def _cross_validation(axes: Axes, result: Result) -> None:
    lambdas, scores, spreads = np.array(
        [(p.lambda_, p.score, p.spread) for p in result.path or ()]
    ).T
    axes.fill_between(lambdas, scores - spreads, scores + spreads, alpha=0.2, linewidth=0)
    axes.plot(lambdas, scores, ".-")
    axes.axvline(result.lambda_, color="C1", linestyle="--", label=f"λ = {result.lambda_:.3g}")
    axes.set(title="Cross-validation", xlabel="λ", ylabel="held-out fit")
    axes.set(xscale="log" if lambdas.min() > 0 else "linear")
    axes.set(yscale="log" if scores.min() > 0 else "linear")
    axes.legend(frameon=False)


def _angular_spectrum(axes: Axes, result: DoaResult) -> None:
    spectrum = result.spectrum
    peak = max(spectrum.beamformer.max(), result.powers.max(initial=0))
    sources = _decibels(result.powers, peak)
    axes.plot(spectrum.grid_deg, _decibels(spectrum.beamformer, peak), "0.6", label="beamformer")
    axes.vlines(result.angles_deg, -DYNAMIC_RANGE_DB, sources)
    axes.plot(result.angles_deg, sources, "o", label="sources")
    axes.set(title="Angular spectrum", xlabel="degrees from broadside", ylabel="dB below the peak")
    axes.set_ylim(-DYNAMIC_RANGE_DB, 5)
    axes.legend(frameon=False)


def _power_map(axes: Axes, result: SpectrumResult) -> None:
    power = result.power_map
    mesh = axes.pcolormesh(power.x, power.y, _decibels(power.total, power.total.max()))
    axes.figure.colorbar(mesh, label="dB below the peak")
    sources = np.reshape([source.position for source in result.sources], (-1, 2))
    axes.plot(*result.receivers.T, "^w", markeredgecolor="k", clip_on=False, label="receivers")
    axes.plot(*sources.T, "XC3", markeredgecolor="w", markersize=9, label="sources")
    axes.set(title="Power map", xlabel="x", ylabel="y", aspect="equal")
    axes.figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _decibels(power: Any, peak: float) -> Any:
    return 10 * np.log10(np.maximum(power / (peak or 1), 10 ** (-DYNAMIC_RANGE_DB / 10)))
