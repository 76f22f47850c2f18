"""The solvers, and which problems each covers.

A solver is a module with `run(model, monitor) -> Outcome`. It is imported on first use, since
numba and cvxpy are slow to load.
"""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from stls_engine.arrays import Array
from stls_engine.errors import ProblemError
from stls_engine.result import Termination

if TYPE_CHECKING:
    from stls_engine.model import Model
    from stls_engine.monitor import Monitor
    from stls_engine.problem import Problem

SolverName = Literal["descent", "alternating", "branch_and_bound", "bisection"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solver stopped, and why."""

    x: Array
    termination: Termination
    lower_bound: float | None = None
    warnings: tuple[str, ...] = ()
    # These two only if the solver has just measured them at x.
    stationarity: float | None = None
    fit: float | None = None


def best_outcome(
    first: Outcome,
    others: Iterator[Outcome],
    objective: Callable[[Array], float],
    monitor: "Monitor",
) -> Outcome:
    """Draws on `others` while the monitor allows. A tie within rounding goes to the earlier."""
    best, least = first, None
    while not monitor.stop_reason() and (other := next(others, None)):
        least = objective(best.x) if least is None else least
        value = objective(other.x)
        finishes = other.termination == "converged" and best.termination != "converged"
        if value < least + (1e-10 if finishes else -1e-10) * abs(least):
            best, least = other, value
    return best


@dataclass(frozen=True)
class Feature:
    """Something that not every solver covers, and the field that asks for it."""

    field: str
    description: str
    used_by: Callable[["Problem"], bool]


@dataclass(frozen=True)
class Solver:
    is_global: bool
    covers: frozenset[str]


def _noise_by_row(p: "Problem") -> bool:
    if p.noise is None:
        return False
    A_std, y_std = np.atleast_2d(p.noise.A_std), np.atleast_1d(p.noise.y_std)
    return bool((A_std[0] != A_std).any() or (y_std[0] != y_std).any())


def _exact_y(p: "Problem") -> bool:
    return p.noise is not None and not np.all(p.noise.y_std)


def _weighted(p: "Problem") -> bool:
    return p.penalty is not None and p.penalty.weights is not None


FEATURES = {
    "lambda": Feature("lambda", "lambda", lambda p: p.lambda_ is not None),
    "mu": Feature("mu", "mu", lambda p: p.mu is not None),
    "select": Feature("lambda", "a cross-validated lambda", lambda p: p.selects_lambda),
    "structure": Feature("structure", "a structure", lambda p: p.structure is not None),
    "W": Feature("W", "W", lambda p: p.W is not None),
    "complex": Feature("A", "complex data", lambda p: p.is_complex),
    "snapshots": Feature("y", "several snapshots", lambda p: p.snapshots > 1),
    "W_snapshots": Feature("W", "W with snapshots", lambda p: p.W is not None and p.snapshots > 1),
    "row_noise": Feature("noise", "noise that differs between rows", _noise_by_row),
    "exact_y": Feature("noise.y_std", "a y_std of 0", _exact_y),
    "weights": Feature("penalty.weights", "penalty weights", _weighted),
    "groups": Feature("penalty.groups", "groups", lambda p: bool(p.penalty and p.penalty.groups)),
    "log": Feature(
        "penalty.kind", "the log penalty", lambda p: bool(p.penalty and p.penalty.delta)
    ),
    "nonnegative": Feature("nonnegative", "nonnegative", lambda p: p.nonnegative),
    "intercept": Feature("intercept", "an intercept", lambda p: p.intercept),
}

SOLVERS: dict[str, Solver] = {
    "branch_and_bound": Solver(
        True, frozenset({"lambda", "mu", "weights", "nonnegative", "intercept"})
    ),
    "descent": Solver(False, frozenset(FEATURES)),
    "alternating": Solver(
        False, frozenset(FEATURES) - {"mu", "select", "groups", "log", "W_snapshots"}
    ),
    "bisection": Solver(True, frozenset({"mu", "intercept"})),
}


def check_coverage(problem: "Problem") -> None:
    solver = SOLVERS[problem.solver]
    for name, feature in FEATURES.items():
        if name not in solver.covers and feature.used_by(problem):
            used = {other for other in FEATURES if FEATURES[other].used_by(problem)}
            able = [other for other in SOLVERS if used <= SOLVERS[other].covers]
            raise ProblemError(
                feature.field,
                f"solver {problem.solver} does not cover {feature.description}; "
                f"use {' or '.join(able)}",
            )


def load(name: str) -> Callable[["Model", "Monitor"], Outcome]:
    return importlib.import_module(f"{__name__}.{name}").run
