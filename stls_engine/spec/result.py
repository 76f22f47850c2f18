"""What a solve returns, and what it reports on the way."""

from dataclasses import dataclass, field
from typing import Annotated, Generic, Literal, TypeVar

from stls_engine.spec.arrays import Array, ArrayKind, Matrix, VectorOrMatrix
from stls_engine.spec.certificate import Certificate
from stls_engine.spec.parts import Options
from stls_engine.spec.tree import SavedTree

Termination = Literal[
    "converged", "optimal", "time_limit", "iteration_limit", "memory_limit", "cancelled"
]
Intercept = Annotated[Array | complex, ArrayKind((0, 1), complex=True)]
R = TypeVar("R")


class Solvable(Generic[R]):
    """The base of every problem. It tells type checkers what `solve` returns."""

    options: Options
    solver: str = "descent"  # a global one sends the job to the queue


@dataclass(frozen=True, slots=True)
class TracePoint:
    """The best objective and bound at one moment."""

    iteration: int
    seconds: float
    objective: float
    lower_bound: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """The state of a running solve. Passed back to `solve`, it resumes from there."""

    iteration: int
    seconds: float
    objective: float
    lower_bound: float | None
    gap: float | None
    x: Annotated[VectorOrMatrix, "The best point so far."]
    trace: tuple[TracePoint, ...]
    # A proof's open boxes. A private field is stored, but is no part of the API.
    tree: SavedTree | None = field(default=None, repr=False, metadata={"private": True})


@dataclass(frozen=True, slots=True)
class PathPoint:
    """One cross-validated λ."""

    lambda_: float
    score: Annotated[float, "The mean fit per held-out row."]
    spread: Annotated[float, "The standard error of the score over the folds."]
    support_size: Annotated[int, "The size of the support on all rows."]


@dataclass(frozen=True, eq=False, kw_only=True)
class Refit:
    """The unpenalised fit on the support."""

    x: VectorOrMatrix
    fit: float
    intercept: Intercept | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to a `Problem`."""

    x: Annotated[VectorOrMatrix, "The estimate, with exact zeros: n values, or n×L."]
    support: Annotated[tuple[int, ...], "Its nonzero rows, counted from 0."]
    objective: Annotated[float, "The fit plus λ times the penalty; with `mu`, the fit."]
    fit: Annotated[float, "The cost of the smallest perturbation that explains y at x."]
    lambda_: Annotated[float, "As given or chosen; with `mu`, the bound's multiplier at x."]
    mu: Annotated[float, "As given; otherwise ‖x‖₁, with the penalty's weights and groups."]
    termination: Annotated[
        Termination,
        "`converged`: a stationary point. `optimal`: global, within the gap. "
        "After a limit or a cancel, x is the best point found.",
    ]
    stationarity: Annotated[
        float, "The largest violation of the optimality conditions, relative to λ."
    ]
    lower_bound: Annotated[float | None, "From a global solver: no x has a lower objective."] = None
    gap: Annotated[float | None, "(objective − lower_bound) / objective."] = None
    trace: Annotated[tuple[TracePoint, ...], "The best objective over time, thinned."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Sweeps or steps of a local solver; nodes of a global one."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
    intercept: Annotated[Intercept | None, "The constant term; one per snapshot."] = None
    refit: Refit | None = None
    x_std: Annotated[
        VectorOrMatrix | None,
        "The standard errors of the unpenalised x, or else of the refit, scaled by the misfit. "
        "They take the support as known, and are 0 outside it.",
    ] = None
    intercept_std: Annotated[Intercept | None, "That of the same solution's intercept."] = None
    path: Annotated[tuple[PathPoint, ...] | None, "The cross-validated λ, largest first."] = None
    epsilon_A: Annotated[VectorOrMatrix | None, "The coefficients of A's atoms."] = None
    epsilon_y: Annotated[VectorOrMatrix | None, "Those of y's atoms; a column per snapshot."] = None
    E: Annotated[Matrix | None, "The correction to A."] = None
    e: Annotated[VectorOrMatrix | None, "The correction to y: y + e = (A + E)x + intercept."] = None
    column_names: Annotated[tuple[str, ...] | None, "The name of each row of x."] = None
    certificate: Certificate | None = None


def relative_gap(objective: float, lower_bound: float | None) -> float | None:
    if lower_bound is None:
        return None
    return (objective - lower_bound) / objective if objective > 0 else 0.0
