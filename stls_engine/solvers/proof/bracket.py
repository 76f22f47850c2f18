"""The two bounds on the optimum, and when they are close enough."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor, Outcome, checked_bound
from stls_engine.solvers.local import descent
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.multistart import descend_from_starts
from stls_engine.spec.arrays import Array

FLOOR = 20  # speed: the smallest gap that is sought, in rounding errors of the fit (P26)
HIGHEST_FLOOR = 1e-9  # speed: however much cancels, that gap is below this share of F(0)
AIM = 0.999  # sound: below 1 in (P26), so that a recomputed objective is still within the gap
RESIDUAL_ERROR = 1e-12  # sound: what (P27) puts down to rounding, as a share of the terms in r
BOX_LAYOUT = 1  # sound: raise it when a saved box changes its meaning in (P29)
MULTIPLES = 2.0 ** np.arange(-100, 101)  # speed: the scalings of a start that are tried

AT_FLOOR = (
    "The objective is within {:.1e} of the optimum. Rounding allows no closer proof on this data, "
    "so the relative gap is wider than was asked for."
)
TOO_LONG = (
    "The certificate has reached its largest size. It proves the lower bound; use a wider gap to "
    "close it, or leave the certificate out."
)
OUT_OF_MEMORY = (
    "The proof needs more than its {:,.0f} MiB, which hold AᵀA and the open boxes. The lower "
    "bound is valid; use fewer columns or a wider gap to close it."
)


class Bracket(ABC):
    """The best point found, and the best lower bound proved."""

    def __init__(self, model: Model, monitor: Monitor) -> None:
        self.model, self._monitor = model, monitor
        self.certifies = monitor.wants_certificate
        self.may_divide = model.options.max_iterations is None and not self.certifies
        self.rounding = 1e-15 * math.sqrt(sum(model.fit.A.shape))  # sound: γ, as in (P15)
        resumed = monitor.resume.lower_bound if monitor.resume and not self.certifies else None
        self.lower_bound = self._resumed_bound = max(resumed or 0.0, 0.0)
        self.level = math.inf  # the lower bound that would end the search; it never rises
        self._has_explored = False
        zero = model.as_x(model.as_matrix(None))
        self._at_zero = self._objective_at(zero)
        self._accept(zero, self._at_zero)
        if model.x0 is not None:
            self.offer(model.x0)
        self.record()
        self._descended = Outcome(zero, "cancelled")
        if not (monitor.resume and monitor.resume.tree):  # or else its starts have been tried
            # The plain tree's first relaxation is as good a second start, and costs no more.
            self._descended = descend_from_starts(
                model, monitor.for_subproblem(), Descent(model), second_start=not model.is_plain
            )
            self.offer(self._descended.x)
        if model.mu == 0 and model.penalty.weights.all() and not self.certifies:
            self.prove(self.objective)  # only x = 0 is feasible
        self.record()

    @abstractmethod
    def _feasible(self, x: Array) -> Array: ...

    @abstractmethod
    def _objective_at(self, x: Array) -> float: ...

    @abstractmethod
    def _errors_at(self, x: Array, objective: float) -> tuple[float, float, float]:
        """N²/s of (P26), what the bounds give away besides, and the error (P28)."""

    @abstractmethod
    def _data(self) -> Iterator[Array]:
        """All that the fit depends on."""

    @property
    def tolerance(self) -> float:
        return AIM * max(self._wanted_gap - self._projection_error, self._floor)

    @property
    def closed(self) -> bool:
        return self.lower_bound >= self.level

    def offer(self, x: Array) -> bool:
        """Keeps x, moved into the feasible set, if it is the best point yet."""
        x = self._feasible(x)
        objective = self._objective_at(x)
        if better := objective < self.objective:
            self._accept(x, objective)
        return better

    def descend_from(self, x: Array) -> None:
        model, monitor = self.model, self._monitor.for_subproblem()
        self.offer(Descent(model)(model, self._feasible(x), monitor, model.options.tolerance).x)

    def explore(self) -> None:
        """Looks once for a better basin nearby. An easy proof ends before this would pay."""
        if not self._has_explored:
            self._has_explored, model = True, self.model.started_at(self.x, explores=True)
            self.offer(descent.run(model, self._monitor.for_subproblem()).x)

    def adopt(self, level: float) -> bool:
        """Takes on the level of saved boxes (P29), unless that would miss the gap."""
        if enough := level >= self.level - (1 - AIM) / 2 * self.tolerance:
            self.level = min(self.level, level)
        return enough

    def fingerprint(self) -> str:
        model, digest = self.model, hashlib.sha256(type(self).__name__.encode())
        numbers = BOX_LAYOUT, *model.fit.A.shape, model.penalty.nonnegative, model.lambda_, model.mu
        for array in (np.array(numbers), model.penalty.weights, *self._data()):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def prove(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, lower_bound)

    def count_node(self) -> None:
        self._monitor.iterations += 1

    def close(self, steps: Iterator[float], memory_limit: float) -> Outcome:
        """Takes steps until the bounds meet or a limit is hit. Each yields the bytes it needs."""
        stopped = self._monitor.stop_reason()
        while not self.closed and not stopped:
            if (needed := next(steps, None)) is None:  # the rest is for other pieces to prove
                stopped = "cancelled"
                break
            self.record()
            stopped = "memory_limit" if needed > memory_limit else self._monitor.stop_reason()
        lower_bound = checked_bound(self._reported_bound(), self.objective, self._objective_error)
        gap = self.objective - lower_bound
        # The first descent's point usually stays the best, and then needs no second measuring.
        is_measured = self._descended.termination == "converged"
        is_measured = is_measured and np.array_equal(self._descended.x, self.x)
        best = self._descended if is_measured else Outcome(self.x, "cancelled")
        best = replace(best, lower_bound=lower_bound)
        if self.closed:
            advice = (AT_FLOOR.format(gap),) if gap > self._wanted_gap else ()
            return replace(best, termination="optimal", warnings=advice)
        assert stopped is not None
        remedy = TOO_LONG if self.certifies else OUT_OF_MEMORY.format(memory_limit / 2**20)
        advice = (remedy,) if stopped == "memory_limit" else ()
        return replace(best, termination=stopped, warnings=advice)

    def _reported_bound(self) -> float:
        """(P28): a tree's bound is that of the rounded projection. Its error is an estimate."""
        return max(self.lower_bound - self._projection_error, self._resumed_bound)

    def record(self) -> None:
        self._monitor.record(self.objective, self.x, self._reported_bound(), self._objective_error)

    def _accept(self, x: Array, objective: float) -> None:
        self.x, self.objective, options = x, objective, self.model.options
        self._wanted_gap = options.epsilon or options.gap * objective
        self.terms, given_away, self._projection_error = self._errors_at(x, objective)
        error = RESIDUAL_ERROR * math.sqrt(self.terms)
        self._objective_error = error * (2 * math.sqrt(objective) + error)  # (P27)
        floor = FLOOR * self.rounding * (self.terms + objective) + given_away
        self._floor = min(floor, HIGHEST_FLOOR * self._at_zero)
        self.level = min(self.level, objective - self.tolerance)  # (P26)


class PlainBracket(Bracket):
    def __init__(self, model: Model, monitor: Monitor) -> None:
        plain = self.plain = model.plain
        self.column_norms = np.sqrt(plain.squared_norms)
        self.y_norm = float(np.linalg.norm(plain.y))
        is_free = (plain.weights == 0) | (plain.lambda_ == 0 and plain.mu == math.inf)
        self._projected_norms = self.column_norms * (is_free & (plain.A_var == 0))
        super().__init__(model, monitor)

    def descend_from(self, x: Array) -> None:
        super().descend_from(_best_multiple(self.plain, self.plain.feasible(x)))

    def _feasible(self, x: Array) -> Array:
        return self.plain.feasible(x)

    def _objective_at(self, x: Array) -> float:
        return self.plain.objective(x)

    def _errors_at(self, x: Array, objective: float) -> tuple[float, float, float]:
        sizes, variance = np.abs(x), self.plain.variance(x)
        terms = (self.y_norm + self.column_norms @ sizes) ** 2 / variance
        cancelled = float(self._projected_norms @ sizes)
        return terms, 0.0, 2 * self.rounding * cancelled * math.sqrt(objective / variance)

    def _data(self) -> Iterator[Array]:
        plain = self.plain
        yield from (*plain.A, plain.y, plain.A_var, np.array(plain.y_var))


def _best_multiple(plain: PlainProblem, x: Array) -> Array:
    """A point of a huge box can be wrong by more orders of magnitude than descent will cross."""
    image, norm = plain.y - plain.residual(x), plain.norm(x)
    squares = plain.y @ plain.y - MULTIPLES * (2 * plain.y @ image - MULTIPLES * (image @ image))
    variances = plain.y_var + MULTIPLES**2 * (plain.A_var @ x**2)
    objectives = squares / variances + plain.lambda_ * MULTIPLES * norm
    objectives[MULTIPLES * norm > plain.mu] = math.inf
    best = MULTIPLES[np.argmin(objectives)] * x
    return best if plain.objective(best) < plain.objective(x) / 2 else x
