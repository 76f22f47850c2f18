"""Off-grid directions of arrival, from an array's snapshots, covariance or recording."""

from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.applications.doa.result import DoaResult
from stls_engine.applications.doa.simulation import example as example

__all__ = ["DoaProblem", "DoaResult"]
