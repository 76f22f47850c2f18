"""How a `Result` is shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stls_engine.applications.views.parts import (
    Axis,
    Columns,
    Plot,
    Series,
    Table,
    View,
    cell,
    percent,
)
from stls_engine.applications.views.plots import index_axis, labels, spans_decades, trace_plots
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import PathPoint, Result
from stls_engine.spec.wording import counted


def view(result: Result) -> View:
    plots = [coefficient_plot(result.x, result.column_names)]
    if result.path:
        plots.append(_cross_validation(result.path, result.lambda_))
    # After cross-validation, a local solve starts at its answer and its cost is flat.
    if not result.path or result.lower_bound is not None:
        plots += trace_plots(result.trace)
    columns: Columns = {"column": np.arange(len(result.x))}
    if result.column_names is not None:
        columns["name"] = np.array(result.column_names, dtype=object)
    columns["x"] = result.x
    if result.refit is not None:
        columns["refit"] = result.refit.x
    if result.x_std is not None:
        columns["std"] = result.x_std
    table = Table("Nonzero coefficients", columns, _sizes(result.x))
    return View(_figures(result), plots, table, _with_intercept(columns, result))


def _figures(result: Result) -> dict[str, str]:
    figures = {"objective": cell(result.objective)}
    if result.lower_bound is not None and result.gap is not None:
        figures["lower bound"] = f"{cell(result.lower_bound)} (gap {percent(result.gap)})"
    chosen = f" (cross-validated among {len(result.path)})" if result.path else ""
    figures |= {
        "fit": cell(result.fit),
        "lambda": cell(result.lambda_) + chosen,
        "mu": cell(result.mu),
    }
    if result.intercept is not None:
        figures["intercept"] = cell(result.intercept)
    if result.refit is not None and result.refit.intercept is not None:
        figures["refit intercept"] = cell(result.refit.intercept)
    if result.intercept_std is not None:
        figures["intercept std"] = cell(result.intercept_std)
    return figures | {"support": f"{len(result.support)} of {counted(len(result.x), 'column')}"}


def _with_intercept(columns: Columns, result: Result) -> Columns:
    if result.intercept is None:
        return columns
    refit = result.refit and result.refit.intercept
    last: dict[str, Any] = {
        "column": "intercept",
        "name": "",
        "x": result.intercept,
        "refit": refit,
        "std": result.intercept_std,
    }
    columns = columns | {"column": columns["column"].astype(object)}
    return {name: np.concatenate([values, [last[name]]]) for name, values in columns.items()}


def _sizes(x: Array) -> Array:
    """The size of each row of x: its modulus, or its norm over the snapshots."""
    return np.linalg.norm(x.reshape(len(x), -1), axis=1)


def coefficient_plot(x: Array, names: Sequence[str] | None = None) -> Plot:
    is_signed = x.ndim == 1 and np.isrealobj(x)
    heights = x if is_signed else _sizes(x)
    support = np.flatnonzero(heights)
    heads = Series(
        "markers",
        support,
        heights[support],
        labels=labels(names, support, heights) if names else None,
        notes=[names[j] if names else f"column {j}" for j in support.tolist()],
    )
    axes = index_axis("column", len(x)), Axis("x" if is_signed else "|x|")
    return Plot("coefficients", "Coefficients", *axes, [Series("stems", heads.x, heads.y), heads])


def _cross_validation(path: Sequence[PathPoint], lambda_: float) -> Plot:
    lambdas, scores, spreads = np.array([(p.lambda_, p.score, p.spread) for p in path]).T
    notes = [f"{point.support_size} nonzero" for point in path]
    chosen = [np.abs(lambdas - lambda_).argmin()]
    series = [
        Series("curve", lambdas, scores, "score ± standard error", spread=spreads, notes=notes),
        Series("markers", lambdas[chosen], scores[chosen], "chosen", "second", "diamond"),
    ]
    axes = Axis("λ", log=spans_decades(lambdas)), Axis("held-out fit", log=spans_decades(scores))
    return Plot("cross-validation", "Cross-validation", *axes, series)
