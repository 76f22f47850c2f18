"""What `/v1/identify` is made of."""

from typing import Any

import numpy as np

from stls_engine.applications.declaration import Application, Example, NewRows, Reading
from stls_engine.applications.identify import IdentifyProblem, IdentifyResult
from stls_engine.applications.identify.simulation import example
from stls_engine.applications.identify.view import view

_ABOUT = "A valve and the flow that it drives: both noisy, with a gap in the log."


def _settle_shapes(values: dict[str, Any], sent: dict[str, Any]) -> None:
    for name in ("output_lags", "input_lags"):
        # [3] is lag 3 alone, and 3 is three lags. So is a 1×1 matrix, as files hold numbers.
        if name in sent and sent[name].ndim == 1:
            values[name] = values[name].reshape(values[name].shape or 1)


def _tiny_problems() -> list[IdentifyProblem]:
    series = np.where(np.arange(24) == 9, np.nan, np.cos(np.arange(24.0) ** 2))
    return [IdentifyProblem(output=series * unit, output_lags=1, lambda_=0) for unit in (1, 1j)]


APPLICATION = Application(
    package=__package__,
    problem=IdentifyProblem,
    result=IdentifyResult,
    runner=".estimation",
    view=view,
    examples={"identify": Example("System identification", _ABOUT, example)},
    reading=Reading(
        names={"inputs": "input_names", "output": "output_name"}, labels=("experiments",)
    ),
    warm_up=_tiny_problems,
    new_rows=NewRows(coefficients="b", names="input_names"),
    settle_shapes=_settle_shapes,
)
