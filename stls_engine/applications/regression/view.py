"""How a `RegressionResult` is shown."""

from typing import Any

import numpy as np

from stls_engine.applications.regression.result import HeldOut, RegressionResult
from stls_engine.applications.views.parts import (
    Axis,
    Columns,
    Plot,
    Series,
    Table,
    View,
    cell,
    two_digits,
)
from stls_engine.applications.views.plots import LONGEST_LABEL
from stls_engine.spec.wording import counted

SHOWN_INCLUSION = 0.1  # columns outside the support are listed from this probability up
MOST_DRAWN = 15


def view(result: RegressionResult) -> View:
    n, held_out = len(result.x), result.held_out
    columns: Columns = {"column": np.arange(n)}
    if result.column_names is not None:
        columns["name"] = np.array(result.column_names, dtype=object)
    columns |= {"x": result.x, "std": result.x_std, "inclusion": result.inclusion}
    importance = np.where(result.inclusion >= SHOWN_INCLUSION, result.inclusion, 0.0)
    importance[list(result.support)] += 1
    figures = {"support": f"{len(result.support)} of {counted(n, 'column')}"}
    if result.intercept_std:
        figures["intercept"] = f"{cell(result.intercept)} ± {result.intercept_std:.2g}"
    if len(errors := result.A_std[result.A_std > 0]):
        ends = dict.fromkeys(f"{end:.3g}" for end in (errors.min(), errors.max()))
        figures["error of A"] = " to ".join(ends)
    figures["residual std"] = f"{result.residual_std:.3g}"
    plots, headline = [_effects(result, importance)], "Fitted"
    if held_out is not None:
        figures["held-out error"] = (
            f"{held_out.rmse:.3g} (with no columns: {held_out.baseline_rmse:.3g})"
        )
        plots.append(_predictions(held_out))
        baseline = held_out.baseline_rmse
        explained = 1 - (held_out.rmse / baseline) ** 2 if baseline else 0
        headline = f"Predicts {_share(explained)} of y's variance in held-out rows"
    shown = columns | {"std": two_digits(result.x_std), "inclusion": result.inclusion.round(2)}
    last: dict[str, Any] = {
        "column": "intercept",
        "name": "",
        "x": result.intercept,
        "std": result.intercept_std,
        "inclusion": 1.0,
        "predictor": result.predictor.intercept,
    }
    sheet = {
        name: np.array([*values.tolist(), last[name]], object)
        for name, values in (columns | {"predictor": result.predictor.x}).items()
    }
    return View(figures, plots, Table("Effects", shown, importance), sheet, headline)


def _share(explained: float) -> str:
    return "none" if explained < 0.005 else f"{np.floor(1000 * explained) / 10:.3g}%"


def _effects(result: RegressionResult, importance: np.ndarray) -> Plot:
    """Columns have units of their own, so each effect is drawn for one standard deviation."""
    drawn = np.sort(np.argsort(-importance - result.inclusion / 9, kind="stable")[:MOST_DRAWN])
    names = [result.column_names[j] if result.column_names else str(j) for j in drawn.tolist()]
    places, spread = np.arange(len(drawn)), result.column_std[drawn]
    notes = [
        f"{name}: {cell(result.x[j])} ± {result.x_std[j]:.2g}, inclusion {result.inclusion[j]:.2f}"
        for name, j in zip(names, drawn, strict=True)
    ]
    effects, errors = result.x[drawn] * spread, 1.96 * result.x_std[drawn] * spread
    series = [
        Series("line", [-1, len(drawn)], [0, 0], colour="muted"),
        Series("markers", places, effects, "with 95% intervals", spread=errors, notes=notes),
    ]
    x_axis = Axis(
        "column", (-0.6, len(drawn) - 0.4), ticks=[name[:LONGEST_LABEL] for name in names]
    )
    title = "Effects" if len(drawn) == len(result.x) else f"Effects: the {len(drawn)} likeliest"
    return Plot("effects", title, x_axis, Axis("change in y per std of the column"), series)


def _predictions(held_out: HeldOut) -> Plot:
    ends = [held_out.y.min(), held_out.y.max()]
    series = [
        Series("line", ends, ends, colour="muted"),
        Series("markers", held_out.y, held_out.predicted),
    ]
    return Plot("held-out", "Held-out predictions", Axis("y"), Axis("predicted"), series)
