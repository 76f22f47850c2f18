"""A sparse total least-squares problem."""

from dataclasses import dataclass
from typing import Annotated, get_args

from stls_engine.spec.arrays import (
    OneOf,
    assign,
    check_choice,
    check_not_vanishing,
    checked_array,
    checked_number,
)
from stls_engine.spec.certificate import check_certifiable
from stls_engine.spec.consistency import check_consistency
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.result import Result, Solvable
from stls_engine.spec.solvers import SOLVERS, check_coverage
from stls_engine.spec.sparsity import check_dense_size, checked_matrix
from stls_engine.spec.statement import Extra, Statement


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Statement, Solvable[Result]):
    """Minimise ‖[E e]‖² + λ‖x‖₁ subject to y + e = (A + E)x."""

    solver: Annotated[
        str,
        OneOf({name: solver.about for name, solver in SOLVERS.items()}),
        "A local solver finds a stationary point; a global one proves an optimum.",
    ] = "descent"

    def __post_init__(self) -> None:
        assign(self, A=checked_matrix("A", self.A), y=checked_array("y", self.y, (1, 2)))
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
            raise ProblemError("mu", "give either lambda or mu, not both", code="conflict")
        if self.select is not None and not self.selects_lambda:
            raise ProblemError("select", "chooses lambda, so it cannot go with lambda or mu")
        if self.noise is not None and self.W is not None:
            raise ProblemError("W", "give either noise or W, not both", code="conflict")
        check_choice("solver", self.solver, SOLVERS)
        assign(self, include=tuple(self.include))
        for k, extra in enumerate(self.include):
            check_choice(f"include[{k}]", extra, get_args(Extra))
        if self.column_names is not None:
            assign(self, column_names=tuple(map(str, self.column_names)))
        check_consistency(self)
        if self.select is not None:
            self.select.check_rows(self.A.shape[0])
        check_coverage(self, self.solver)
        if "certificate" in self.include:
            check_certifiable(self)
        check_dense_size(self)
