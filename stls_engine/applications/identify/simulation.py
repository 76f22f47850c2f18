"""A simulated log of a known system."""

import numpy as np

from stls_engine.applications.identify.problem import IdentifyProblem
from stls_engine.applications.identify.response import recursion


def example() -> IdentifyProblem:
    """y[t] = 1.4·y[t−1] − 0.65·y[t−2] + u[t−3] + 0.5·u[t−5], around an operating point."""
    random = np.random.default_rng(1)
    valve = random.standard_normal(600)
    flow = recursion(np.array([1.4, -0.65]), np.convolve(valve, [0, 0, 0, 1, 0, 0.5])[:600])
    valve, flow = np.array([40 + valve, 120 + flow]) + 0.3 * random.standard_normal((2, 600))
    flow[200:215] = np.nan
    return IdentifyProblem(
        output=flow.round(3),
        inputs=valve.round(3),
        output_lags=6,
        input_lags=10,
        output_name="flow",
        input_names=("valve",),
    )
