"""From a job's public JSON to its view, for the page and the command line."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from service.wire.specs import ListOf, Record, Spec, record_of
from stls_engine import Progress
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.applications.views.parts import Columns, View, cell, percent
from stls_engine.applications.views.plots import trace_plots
from stls_engine.spec.arrays import Array, ArrayKind

_TERMINATIONS = {
    "converged": "Converged to a stationary point",
    "optimal": "Proved globally optimal, within the gap",
    "time_limit": "Stopped by the time limit, at the best point found",
    "iteration_limit": "Stopped by the iteration limit, at the best point found",
    "memory_limit": "Stopped by the memory limit, at the best point found",
    "cancelled": "Cancelled, at the best point found",
}
# Where a spreadsheet would see a formula start. One that expects semicolons ignores our quotes.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")


def result_view(kind: str, result: dict[str, Any]) -> View:
    view = View({}, [])  # for a kind from a newer release
    if application := APPLICATIONS.get(kind):
        view = application.view(restored(result, record_of(application.result)))
    ending = result["termination"]
    own = view.headline if ending == "converged" else None
    return replace(view, headline=own or _TERMINATIONS.get(ending, ending))


def progress_view(kind: str, saved: dict[str, Any]) -> View:
    progress = restored(saved, record_of(Progress))
    figures = {"objective": cell(progress.objective)}
    if progress.lower_bound is not None:
        figures["lower bound"] = f"{cell(progress.lower_bound)} (gap {percent(progress.gap)})"
    plots = APPLICATIONS[kind].progress_plots(progress) if kind in APPLICATIONS else []
    return View(figures, plots + trace_plots(progress.trace))


def restored(value: Any, spec: Spec) -> Any:
    """Undoes `to_json`. Fields that a newer release added are left out."""
    if value is None:
        return None
    if isinstance(spec, Record):
        given = ((field, value.get(name)) for name, field in spec.fields.items())
        fields = {f.attribute: restored(v, f.spec) for f, v in given if f.required or v is not None}
        return spec.type(**fields)
    if isinstance(spec, ListOf):
        return tuple(restored(item, spec.item) for item in value)
    if not isinstance(spec, ArrayKind):
        return value
    if isinstance(value, dict):
        return restored(value["re"], spec) + 1j * restored(value["im"], spec)
    return np.asarray(value, dtype=float)[()]


def csv_text(columns: Columns) -> str:
    flat = dict(part for name, values in columns.items() for part in _real_columns(name, values))
    text = io.StringIO()
    csv.writer(text).writerow(map(_defused, flat))
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*flat.values(), strict=True))
    # Without a byte-order mark, Excel reads UTF-8 in a local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _real_columns(name: str, values: Array) -> Iterator[tuple[str, list[Any]]]:
    """Splits a column by snapshot, and into real and imaginary parts."""
    if values.ndim == 2:
        for k, snapshot in enumerate(values.T):
            yield from _real_columns(f"{name}_{k}", snapshot)
    elif values.dtype.kind == "c":
        yield f"{name}_re", values.real.tolist()
        yield f"{name}_im", values.imag.tolist()
    else:
        yield name, list(map(_defused, values.tolist()))


def _defused(value: Any) -> Any:
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value
