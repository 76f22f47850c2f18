"""Off-grid directions of arrival, from the snapshots of a linear array."""

from stls_engine.applications.doa.estimation import run as run
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.applications.doa.result import DoaResult
from stls_engine.applications.doa.simulation import example as example

# `run` is for `stls_engine.solve`, and `example` for the service.
__all__ = ["DoaProblem", "DoaResult"]
