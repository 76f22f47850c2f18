"""The two bounds on the optimum, and when they are close enough."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor, Outcome, checked_bound
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.multistart import descend_from_starts
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Options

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
OUT_OF_MEMORY = (
    "The proof needs more than its {:,.0f} MiB, which hold AᵀA and the open boxes. The lower "
    "bound is valid; use fewer columns or a wider gap to close it."
)


class Bracket:
    """The best point found, and the best lower bound proved."""

    def __init__(
        self, plain: PlainProblem, options: Options, monitor: Monitor, start: Array | None
    ) -> None:
        self.plain = plain
        self.column_norms = np.sqrt(plain.squared_norms)
        self.y_norm = float(np.linalg.norm(plain.y))
        self.rounding = 1e-15 * math.sqrt(sum(plain.A.shape))  # sound: γ, as in (P15)
        resumed = monitor.resume.lower_bound if monitor.resume else None
        self.lower_bound = self._resumed_bound = max(resumed or 0.0, 0.0)
        is_free = (plain.weights == 0) | (plain.lambda_ == 0 and plain.mu == math.inf)
        self._projected_norms = self.column_norms * (is_free & (plain.A_var == 0))
        self.level = math.inf  # the lower bound that would end the search; it never rises
        self._options = options
        self._monitor = monitor
        self._accept(np.zeros(plain.A.shape[1]), self.y_norm**2 / plain.y_var)
        if start is not None:
            self.offer(start)
        self.may_divide = options.max_iterations is None
        self.record()
        model = self._model = Model.of_plain(plain, options)
        model = model if start is None else model.started_at(start)
        if not (monitor.resume and monitor.resume.tree):  # or else its starts have been tried
            self.offer(descend_from_starts(model, monitor.for_subproblem(), Descent(model)).x)
        if plain.mu == 0 and plain.weights.all():  # only x = 0 is feasible
            self.prove(self.objective)
        self.record()

    @property
    def tolerance(self) -> float:
        return AIM * max(self._wanted_gap - self._projection_error, self._floor)

    @property
    def closed(self) -> bool:
        return self.lower_bound >= self.level

    def offer(self, x: Array) -> bool:
        """Keeps x, moved into the feasible set, if it is the best point yet."""
        x = self.plain.feasible(x)
        objective = self.plain.objective(x)
        if better := objective < self.objective:
            self._accept(x, objective)
        return better

    def descend_from(self, x: Array) -> None:
        monitor = self._monitor.for_subproblem()
        start = _best_multiple(self.plain, self.plain.feasible(x))
        self.offer(Descent(self._model)(self._model, start, monitor, self._options.tolerance).x)

    def adopt(self, level: float) -> bool:
        """Takes on the level of saved boxes (P29), unless that would miss the gap."""
        if enough := level >= self.level - (1 - AIM) / 2 * self.tolerance:
            self.level = min(self.level, level)
        return enough

    def fingerprint(self) -> str:
        plain = self.plain
        digest = hashlib.sha256(repr((BOX_LAYOUT, plain.A.shape, plain.nonnegative)).encode())
        numbers = np.array([plain.y_var, plain.lambda_, plain.mu])
        for array in (*plain.A, plain.y, plain.A_var, plain.weights, numbers):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def prove(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, lower_bound)

    def count_node(self) -> None:
        self._monitor.iterations += 1

    def close(self, steps: Iterator[int], memory_limit: int) -> Outcome:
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
        if self.closed:
            advice = (AT_FLOOR.format(gap),) if gap > self._wanted_gap else ()
            return Outcome(self.x, "optimal", lower_bound, advice)
        assert stopped is not None
        advice = (OUT_OF_MEMORY.format(memory_limit / 2**20),) if stopped == "memory_limit" else ()
        return Outcome(self.x, stopped, lower_bound, advice)

    def _reported_bound(self) -> float:
        """(P28): a tree's bound is that of the projected data, as they were rounded."""
        return max(self.lower_bound - self._projection_error, self._resumed_bound)

    def record(self) -> None:
        self._monitor.record(self.objective, self.x, self._reported_bound(), self._objective_error)

    def _accept(self, x: Array, objective: float) -> None:
        self.x, self.objective = x, objective
        self._wanted_gap = self._options.epsilon or self._options.gap * objective
        sizes, variance = np.abs(x), self.plain.variance(x)
        terms = (self.y_norm + self.column_norms @ sizes) ** 2 / variance
        cancelled = float(self._projected_norms @ sizes)
        self._projection_error = 2 * self.rounding * cancelled * math.sqrt(objective / variance)
        error = RESIDUAL_ERROR * math.sqrt(terms)
        self._objective_error = error * (2 * math.sqrt(objective) + error)  # (P27)
        highest = HIGHEST_FLOOR * self.y_norm**2 / self.plain.y_var
        self._floor = min(FLOOR * self.rounding * (terms + objective), highest)
        self.level = min(self.level, objective - self.tolerance)  # (P26)


def _best_multiple(plain: PlainProblem, x: Array) -> Array:
    """A point of a huge box can be wrong by more orders of magnitude than descent will cross."""
    image, norm = plain.y - plain.residual(x), plain.norm(x)
    squares = plain.y @ plain.y - MULTIPLES * (2 * plain.y @ image - MULTIPLES * (image @ image))
    variances = plain.y_var + MULTIPLES**2 * (plain.A_var @ x**2)
    objectives = squares / variances + plain.lambda_ * MULTIPLES * norm
    objectives[MULTIPLES * norm > plain.mu] = math.inf
    best = MULTIPLES[np.argmin(objectives)] * x
    return best if plain.objective(best) < plain.objective(x) / 2 else x
