"""The table of solvers, and of the features that not all of them cover."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stls_engine.spec.errors import ProblemError, Remedy
from stls_engine.spec.statement import Statement


@dataclass(frozen=True)
class Feature:
    """Something that not every solver covers, and the field that asks for it."""

    field: str
    description: str
    used_by: Callable[[Statement], bool]


@dataclass(frozen=True)
class Solver:
    module: str  # under `stls_engine.solvers`
    about: str
    covers: frozenset[str]

    @property
    def is_global(self) -> bool:
        return self.module.startswith("proof.")


def _noise_by_row(p: Statement) -> bool:
    if p.noise is None:
        return False
    A_std, y_std = np.atleast_2d(p.noise.A_std), np.atleast_1d(p.noise.y_std)
    return bool((A_std[0] != A_std).any() or (y_std[0] != y_std).any())


def _exact_y(p: Statement) -> bool:
    return p.noise is not None and not np.all(p.noise.y_std)


def _weighted(p: Statement) -> bool:
    return p.penalty is not None and p.penalty.weights is not None


def _concave(p: Statement) -> bool:
    return p.penalty is not None and p.penalty.kind != "l1"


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
    "concave": Feature("penalty.kind", "a penalty other than l1", _concave),
    "nonnegative": Feature("nonnegative", "nonnegative", lambda p: p.nonnegative),
    "intercept": Feature("intercept", "an intercept", lambda p: p.intercept),
}

SOLVERS = {
    "descent": Solver("local.descent", "local, fast", frozenset(FEATURES)),
    "alternating": Solver(
        "local.alternating",
        "local, the paper's",
        frozenset(FEATURES) - {"mu", "select", "groups", "concave", "W_snapshots"},
    ),
    "branch_and_bound": Solver(
        "proof.branch_and_bound",
        "global",
        frozenset(FEATURES) - {"select", "exact_y", "concave"},
    ),
    "bisection": Solver("proof.bisection", "global, the paper's", frozenset({"mu", "intercept"})),
}


def check_coverage(problem: Statement, solver: str) -> None:
    for name, feature in FEATURES.items():
        if name not in SOLVERS[solver].covers and feature.used_by(problem):
            used = {other for other in FEATURES if FEATURES[other].used_by(problem)}
            able = [other for other in SOLVERS if used <= SOLVERS[other].covers]
            able.sort(key=lambda other: SOLVERS[other].is_global != SOLVERS[solver].is_global)
            raise ProblemError(
                feature.field,
                f"solver {solver} does not cover {feature.description}; use {' or '.join(able)}",
                code="not-covered",
                remedy=Remedy("solver", able[0]),
            )
