"""What `/v1/regression` is made of."""

from dataclasses import replace
from typing import Any

from stls_engine.applications.declaration import Application, Example, NewRows, Reading
from stls_engine.applications.regression import RegressionProblem, RegressionResult
from stls_engine.applications.regression.simulation import example
from stls_engine.applications.regression.view import view
from stls_engine.spec.parts import Options

_ABOUT = "Three of eight measured columns act on y. Each has its own unit and a known error."


def _settle_shapes(values: dict[str, Any], sent: dict[str, Any]) -> None:
    """A flat A is one column, and an m×1 `A_std` has an entry per row."""
    if sent["A"].ndim == 1:
        values["A"] = sent["A"][:, None]
    if "A_std" in sent and sent["A_std"].shape == (len(values["A"]), 1):
        values["A_std"] = sent["A_std"]


APPLICATION = Application(
    package=__package__,
    problem=RegressionProblem,
    result=RegressionResult,
    runner=".estimation",
    view=view,
    examples={"regression": Example("A table with measurement error", _ABOUT, example)},
    reading=Reading(target="y", main="X", labels=("samples",), categories=True),
    warm_up=lambda: [replace(example(), options=Options(max_iterations=1))],
    new_rows=NewRows(missing=True),
    settle_shapes=_settle_shapes,
)
