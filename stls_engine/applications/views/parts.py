"""A result for people: figures, a table and plots."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from stls_engine.spec.arrays import Array

Columns = dict[str, Array]

MOST_SNAPSHOTS = 3


@dataclass(frozen=True)
class Axis:
    title: str
    range: tuple[float, float] | None = None
    log: bool = False
    whole: bool = False  # whether it counts something
    ticks: list[str] | None = None  # names for 0, 1, 2 and so on


@dataclass(frozen=True, eq=False)
class Series:
    """A `curve` is a line with markers. A `heatmap` has `z`, with a row for each y."""

    style: Literal["line", "curve", "steps", "stems", "markers", "heatmap"]
    x: Any
    y: Any
    name: str | None = None  # in the legend, or of the colour bar
    colour: Literal["accent", "second", "muted"] = "accent"
    marker: Literal["circle", "diamond", "triangle", "cross"] = "circle"
    base: float = 0.0  # where stems start
    spread: Any = None  # of error bars, to either side of y
    fills: bool = False  # the space down to the series before
    z: Any = None
    labels: list[str] | None = None  # drawn beside the points; "" for none
    notes: list[str] | None = None  # shown on hovering


@dataclass(frozen=True)
class Plot:
    id: str
    title: str
    x: Axis
    y: Axis
    series: list[Series]
    shape: Literal["", "broad", "square"] = ""  # a square one has the same scale on both axes


@dataclass(frozen=True, eq=False)
class Table:
    caption: str
    columns: Columns
    importance: Array | None = None  # of each row; those of 0 are never shown

    def cells(self, most: int) -> tuple[list[list[str]], int]:
        """The most important rows in their own order, and how many others there are."""
        count = len(next(iter(self.columns.values())))
        importance = np.ones(count) if self.importance is None else self.importance
        rows = np.argsort(-importance, kind="stable")[: np.count_nonzero(importance)]
        cells = [
            [cell(column[row]) for column in self.columns.values()] for row in sorted(rows[:most])
        ]
        return cells, len(rows) - len(cells)


@dataclass(frozen=True)
class View:
    figures: dict[str, str]
    plots: list[Plot]
    table: Table | None = None
    sheet: Columns = field(default_factory=dict)  # what is saved as CSV
    headline: str | None = None  # for a finished result, in place of its termination's


def cell(value: Any) -> str:
    if isinstance(value, str | int | np.integer):
        return str(value)
    if np.ndim(value) == 0:
        return f"{value:.6g}"
    more = " ..." if len(value) > MOST_SNAPSHOTS else ""
    return ", ".join(map(cell, value[:MOST_SNAPSHOTS])) + more


def two_digits(errors: Array) -> Array:
    """Standard errors for a table: further digits would mean nothing."""
    return np.array([float(f"{error:.2g}") for error in errors.tolist()])


def percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"
