"""The solvers. Each is a module with `run(model, monitor) -> Outcome`.

`stls_engine/spec/solvers.py` lists them.
"""

import importlib
from collections.abc import Callable
from functools import cache
from typing import Any

from stls_engine.monitor import Monitor, Outcome
from stls_engine.spec.solvers import SOLVERS


@cache
def load(name: str) -> Callable[[Any, Monitor], Outcome]:
    """Its `run`, imported on first use, since numba and cvxpy are slow to load."""
    return importlib.import_module(f"{__name__}.{SOLVERS[name].module}").run
