"""Off-grid directions of arrival, from the snapshots of a linear array."""

from stls_engine.applications.doa.estimation import run
from stls_engine.applications.doa.problem import DoaProblem, DoaResult
from stls_engine.applications.doa.simulation import example

__all__ = ["DoaProblem", "DoaResult", "example", "run"]
