"""Sparse regression on a table: true effects with error bars, and a predictor for new rows."""

from stls_engine.applications.regression.problem import RegressionProblem
from stls_engine.applications.regression.result import RegressionResult

__all__ = ["RegressionProblem", "RegressionResult"]
