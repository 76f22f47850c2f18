"""Sparse total least squares: problems in, results out."""

from stls_engine.entry import solve, warm_up
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.parts import Noise, Options, Penalty, Selection
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Progress, Result
from stls_engine.spec.structures import Structure

__all__ = [
    "Noise",
    "Options",
    "Penalty",
    "Problem",
    "ProblemError",
    "Progress",
    "Result",
    "Selection",
    "Structure",
    "solve",
    "warm_up",
]
