"""Sparse total least squares: problems in, results out."""

from stls_engine.entry import solve, warm_up
from stls_engine.errors import ProblemError
from stls_engine.parts import Noise, Options, Penalty, Selection, Structure
from stls_engine.problem import Problem
from stls_engine.result import Progress, Result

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
