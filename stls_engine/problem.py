"""A sparse total least-squares problem."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from stls_engine.arrays import (
    Matrix,
    VectorOrMatrix,
    assign,
    check_choice,
    check_not_vanishing,
    checked_array,
    checked_number,
)
from stls_engine.consistency import check_consistency
from stls_engine.errors import ProblemError
from stls_engine.parts import Noise, Options, Penalty, Selection, Structure
from stls_engine.solvers import SolverName, check_coverage

Extra = Literal["perturbation"]

_DEFAULT_OPTIONS = Options()


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise ‖[E e]‖² + λ‖x‖₁ subject to y + e = (A + E)x."""

    A: Annotated[Matrix, "m×n, real or complex."]
    y: Annotated[VectorOrMatrix, "m values, or m×L for L snapshots that share a support."]
    lambda_: Annotated[
        float | None,
        "The penalty's weight; 0 gives classical TLS. Cross-validated if `mu` is absent too.",
    ] = None
    mu: Annotated[float | None, "The bound ‖x‖₁ ≤ μ, in place of `lambda`."] = None
    select: Annotated[Selection | None, "How to cross-validate λ."] = None
    solver: Annotated[
        SolverName, "`descent` and `alternating` are local; the other two prove a global optimum."
    ] = "descent"
    noise: Annotated[Noise | None, "Standard deviations of the errors; both 1 by default."] = None
    structure: Annotated[Structure | None, "The directions in which A and y may be wrong."] = None
    W: Annotated[
        VectorOrMatrix | None,
        "The inverse covariance of the errors, in place of `noise`: a diagonal or a full positive "
        "definite matrix. Order: A's atoms, then y's; without a structure, the columns of [A y].",
    ] = None
    penalty: Annotated[Penalty | None, "Weights, groups or the log penalty."] = None
    nonnegative: Annotated[bool, "Keep x real and at least 0."] = False
    intercept: Annotated[bool, "Add an exact, unpenalised constant term."] = False
    refit: Annotated[bool, "Also return the unpenalised fit on the support."] = False
    x0: Annotated[VectorOrMatrix | None, "A start, shaped like x."] = None
    options: Annotated[Options, "Limits and tolerances."] = _DEFAULT_OPTIONS
    include: Annotated[tuple[Extra, ...], "`perturbation` adds `E` and `e` to the result."] = ()
    column_names: Annotated[
        tuple[str, ...] | None, "A name per column of A, returned beside the coefficients."
    ] = None

    def __post_init__(self) -> None:
        assign(self, A=checked_array("A", self.A, (2,)), y=checked_array("y", self.y, (1, 2)))
        for name in ("W", "x0"):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: checked_array(name, value, (1, 2))})
        for name in ("A", "y", "W"):
            if (value := getattr(self, name)) is not None:
                check_not_vanishing(name, value)
        if self.lambda_ is not None:
            assign(self, lambda_=checked_number("lambda", self.lambda_))
        if self.mu is not None:
            assign(self, mu=checked_number("mu", self.mu))
        if self.lambda_ is not None and self.mu is not None:
            raise ProblemError("mu", "give either lambda or mu, not both")
        if self.select is not None and not self.selects_lambda:
            raise ProblemError("select", "chooses lambda, so it cannot go with lambda or mu")
        if self.noise is not None and self.W is not None:
            raise ProblemError("W", "give either noise or W, not both")
        check_choice("solver", self.solver, get_args(SolverName))
        assign(self, include=tuple(self.include))
        for k, extra in enumerate(self.include):
            check_choice(f"include[{k}]", extra, get_args(Extra))
        if self.column_names is not None:
            assign(self, column_names=tuple(map(str, self.column_names)))
        check_consistency(self)
        check_coverage(self)

    @property
    def selects_lambda(self) -> bool:
        return self.lambda_ is None and self.mu is None

    @property
    def snapshots(self) -> int:
        return 1 if self.y.ndim == 1 else self.y.shape[1]

    @property
    def is_complex(self) -> bool:
        arrays = [self.A, self.y, self.W]
        if (structure := self.structure) is not None:
            arrays += [structure.y_atoms, structure.directions, *(structure.A_atoms or ())]
        return any(array is not None and array.dtype.kind == "c" for array in arrays)
