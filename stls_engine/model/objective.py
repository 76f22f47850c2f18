"""A problem as the solvers see it: a fit, a penalty, and λ or μ."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.noise.building import build_errors
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.penalty import GroupPenalty
from stls_engine.model.plain import PlainProblem
from stls_engine.model.sizes import check_size
from stls_engine.monitor import Outcome
from stls_engine.numerics.lazy import cached_property
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Options
from stls_engine.spec.problem import Problem


@dataclass(frozen=True, eq=False)
class Model:
    """Solvers take and return x as n values, or as n×L if there are several snapshots."""

    fit: Fit
    penalty: GroupPenalty
    lambda_: float  # 0 in the μ form
    mu: float  # infinite in the λ form
    options: Options
    x0: Array | None
    explores: bool = True  # whether `descent` may leave the basin that it starts in

    @classmethod
    def of(cls, problem: Problem, *, checks_size: bool = True) -> Self:
        Y = problem.y.reshape(len(problem.y), -1).astype(complex if problem.is_complex else float)
        errors = build_errors(problem)
        if checks_size:
            check_size(problem, errors)
        fit = Fit.of(problem.A, Y, errors, intercept=problem.intercept)
        mu = np.inf if problem.mu is None else problem.mu
        model = cls(
            fit, GroupPenalty.of(problem), problem.lambda_ or 0.0, mu, problem.options, None
        )
        return model if problem.x0 is None else model.started_at(problem.x0)

    @classmethod
    def of_plain(cls, plain: PlainProblem, options: Options) -> Self:
        errors = EntryErrors(plain.A_var[None], np.full((1, 1), plain.y_var))
        penalty = GroupPenalty(np.arange(len(plain.weights)), plain.weights, plain.nonnegative)
        fit = Fit(plain.A, plain.y[:, None], errors)
        return cls(fit, penalty, plain.lambda_, plain.mu, options, None)

    def with_lambda(self, lambda_: float) -> Self:
        """As `replace`, in a third of the time."""
        fit, penalty = self.fit, self.penalty
        return type(self)(fit, penalty, lambda_, self.mu, self.options, self.x0, self.explores)

    def started_at(self, x: Array, *, explores: bool = False) -> Self:
        return replace(self, x0=self.as_x(self.as_matrix(x)), explores=explores)

    def unpenalised_on(self, columns: Array) -> Self:
        k = len(columns)
        penalty = GroupPenalty(np.arange(k), np.ones(k), self.penalty.nonnegative)
        fit = self.fit.columns(columns)
        fit = fit.densified() if fit.can_densify else fit
        return type(self)(fit, penalty, 0.0, np.inf, self.options, None)

    @property
    def has_complex_x(self) -> bool:
        return self.fit.Y.dtype.kind == "c" and not self.penalty.nonnegative

    def as_matrix(self, x: Array | None) -> Array:
        """A new n×L array of the unknowns' type; zero for None."""
        is_complex = self.has_complex_x
        X = np.zeros((self.fit.A.shape[1], self.fit.Y.shape[1]), complex if is_complex else float)
        if x is not None:
            X += (x if is_complex else x.real).reshape(X.shape)
        return X

    @staticmethod
    def as_x(X: Array) -> Array:
        return X[:, 0] if X.shape[1] == 1 else X

    @cached_property
    def is_plain(self) -> bool:
        fit = self.fit
        is_simple = fit.is_quotient and fit.Y.dtype.kind == "f" and not fit.is_sparse
        return is_simple and self.penalty.is_l1

    @property
    def is_unpenalised(self) -> bool:
        return (self.mu == np.inf and self.lambda_ == 0) or self.penalty.weight_range[1] == 0

    @cached_property
    def plain(self) -> PlainProblem:
        fit, penalty, errors = self.fit, self.penalty, self.fit.uniform_errors
        assert self.is_plain
        assert errors is not None
        y_var, A_var = float(errors.y_var[0, 0]), errors.column_var
        return PlainProblem(
            fit.A,
            fit.Y[:, 0],
            y_var,
            A_var,
            penalty.weights,
            penalty.nonnegative,
            self.lambda_,
            self.mu,
        )

    def fit_value(self, x: Array) -> float:
        return self.plain.fit(x) if self.is_plain else self.fit.at(self.as_matrix(x)).value

    def fit_at(self, outcome: Outcome) -> float:
        return self.fit_value(outcome.x) if outcome.fit is None else outcome.fit

    def fits_exactly(self, x: Array, share: float = 1e-7) -> bool:
        """Whether the residual is at most this share of y. A large x can make any fit small."""
        if self.is_plain:
            residual = self.plain.residual(x)
        else:
            residual = self.fit.at(self.as_matrix(x)).residual
        return bool(np.linalg.norm(residual) <= share * np.linalg.norm(self.fit.Y))

    def penalty_value(self, x: Array) -> float:
        if x.ndim == 1 and self.penalty.is_l1:
            return float(self.penalty.weights.dot(np.abs(x)))
        return self.penalty.value(self.penalty.norms(self.as_matrix(x)))

    def objective_at(self, outcome: Outcome) -> float:
        size = self.penalty_value(outcome.x)
        return self.fit_at(outcome) + self.lambda_ * (size + self.penalty.offset)

    def objective(self, x: Array) -> float:
        return self.fit_value(x) + self.lambda_ * (self.penalty_value(x) + self.penalty.offset)
