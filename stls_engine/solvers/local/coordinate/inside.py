"""Solving on the working set."""

from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.model.stationarity import GRADIENT_FLOOR
from stls_engine.monitor import Monitor
from stls_engine.numerics.blocks import block_norms, violations
from stls_engine.numerics.face_step import ACTIVE
from stls_engine.solvers.local.coordinate.gram import GramBuilder
from stls_engine.solvers.local.coordinate.kernels.minimise import first_pace, minimise
from stls_engine.solvers.local.coordinate.position import Position
from stls_engine.solvers.local.coordinate.tangent import touch
from stls_engine.solvers.local.optimality import Assessment, linearised_penalty
from stls_engine.solvers.local.proximal.descent import ProximalSteps
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array

SWEEPS_PER_ROUND = 300  # Speed: between two passes over A
TANGENTS_PER_ROUND = 10  # Speed: likewise, where the kernels' function only touches the objective
SWEEPS_PER_TANGENT = 60  # Speed
# Speed: a tangent is solved until this share of the violation is left.
TANGENT_ACCURACY = 0.03
# Accuracy: a step that multiplies a variance by more is cut short. Far from its point, the tangent
# can lead into a basin where x grows for ever.
TRUSTED_GROWTH = 10.0
# Speed: after this many tangents in a row that leave more than this share, exact Hessians help.
PATIENCE, SLOW = 2, 0.5


def is_exact(model: Model) -> bool:
    """Whether the kernels minimise the objective itself."""
    return model.fit.is_quotient and model.penalty.is_convex


class InnerSolver:
    """For the rounds of one descent."""

    def __init__(self, model: Model, gram: GramBuilder, monitor: Monitor) -> None:
        self._model, self._gram, self._monitor = model, gram, monitor
        self._pace = first_pace()
        self._proximal: ProximalSteps | None = None
        self._slow_tangents = 0
        self._floor = 0.0  # the least size that violations are measured against

    def solve(
        self, part: Model, at: Position, X: Array, downhill: Array, state: Assessment, target: float
    ) -> Position:
        """Towards stationarity `target`, from `at`. X and `downhill` are its, on `part`."""
        model, monitor = self._model, self._monitor
        if model.lambda_ == 0:
            self._floor = GRADIENT_FLOOR * model.fit.typical_gradient(at.precisions)
        # The kernel measures against the multiplier alone; this converts the tolerance.
        share = state.reference / max(state.multiplier, self._floor, 1e-300)
        tolerance, violation = float(share * target), float(share * state.stationarity)
        if is_exact(model):
            # A limit on iterations counts sweeps for the plain problem, and else larger steps.
            limit = (
                monitor.iterations_left(SWEEPS_PER_ROUND) if model.is_plain else SWEEPS_PER_ROUND
            )
            X, sweeps = self._minimise(part, at, X, downhill, tolerance, limit)
            monitor.iterations += sweeps if model.is_plain else 1
            return Position.at(part.fit, X)
        cost = at.fit + model.lambda_ * state.size
        for _ in range(TANGENTS_PER_ROUND):
            wanted = max(tolerance, TANGENT_ACCURACY * min(violation, 10.0))
            goal, _ = self._minimise(part, at, X, downhill, wanted, SWEEPS_PER_TANGENT)
            at, cost = self._step(part, X, goal, cost)
            monitor.iterations += 1
            X, downhill = at.X, at.downhill(part.fit)
            blocks, _ = linearised_penalty(part, X)
            _, worst, multiplier, _ = violations(downhill.view(float), X.view(float), blocks)
            previous, violation = violation, worst / max(multiplier, self._floor, 1e-300)
            if violation <= 1.9 * tolerance or monitor.stop_reason():
                break
            if violation > SLOW * previous:
                self._slow_tangents += 1
            elif self._slow_tangents < PATIENCE:
                self._slow_tangents = 0
        return at

    def _minimise(
        self, part: Model, at: Position, X: Array, downhill: Array, tolerance: float, limit: int
    ) -> tuple[Array, int]:
        """The kernels' minimiser, and the sweeps that it took."""
        self._gram.follow(at.precisions)
        if X.size == 0 or (gram := self._gram.build(part, self._monitor)) is None:
            return X, 0
        blocks, _ = linearised_penalty(part, X)
        tangent = touch(part, at, X.copy(), downhill, self._gram.row_weights)
        variances = None if part.fit.is_quotient else tangent.sums[1].copy()
        sweeps, _ = minimise(
            gram,
            blocks,
            tangent.X.view(float),
            tangent.downhill.view(float),
            tangent.sums,
            tangent.A_var,
            tolerance,
            self._floor and self._floor * float(tangent.sums[1, 0]),
            limit,
            self._pace,
        )
        reached = tangent.unturned()
        growth = 1.0 if variances is None else float((tangent.sums[1] / variances).max())
        X = (
            reached
            if growth <= TRUSTED_GROWTH
            else X + (reached - X) * (TRUSTED_GROWTH / growth) ** 0.5
        )
        if part.mu < np.inf and not part.penalty.is_convex:
            # The tangent's bound lies inside the true one.
            norm = blocks.weights @ block_norms(X.view(float), blocks.edges)
            if norm >= ACTIVE * blocks.mu > 0:
                X = np.ascontiguousarray(part.penalty.onto_bound(X.T, part.mu).T)
        return X, sweeps

    def _step(self, part: Model, X: Array, goal: Array, cost: float) -> tuple[Position, float]:
        """From X towards `goal` as far as the objective falls, and on by other means if need be."""
        can_densify = part.fit.can_densify
        has_failed, is_helped = False, self._slow_tangents >= PATIENCE
        for _ in range(30 if not can_densify else 1 if is_helped else 3):
            at, new_cost = _priced(part, goal)
            if new_cost <= cost or new_cost <= cost + _rounding(part, at, cost):
                break
            goal = part.penalty.feasible((X + (goal - X) / 3).T, part.mu).T.copy()
        else:
            has_failed, self._slow_tangents = True, PATIENCE
        if self._slow_tangents < PATIENCE or not can_densify or self._monitor.stop_reason():
            return _priced(part, X) if has_failed else (at, new_cost)
        steps = self._proximal = self._proximal or ProximalSteps(self._monitor)
        dense = replace(part, fit=part.fit.densified()) if part.fit.is_sparse else part
        state = State(dense, (X if has_failed else goal).T.copy())
        state = steps.step(state) if has_failed else steps.newton.step(state)
        return _priced(part, state.X.T.copy())


def _priced(part: Model, X: Array) -> tuple[Position, float]:
    """The position, and the objective there without the log penalty's constant."""
    at, penalty = Position.at(part.fit, X), part.penalty
    norms = block_norms(X.view(float), 2 * penalty.edges if part.has_complex_x else penalty.edges)
    return at, at.fit + part.lambda_ * penalty.value(norms)


def _rounding(part: Model, at: Position, cost: float) -> float:
    return 1e-14 * (cost + float(np.vdot(np.abs(at.V), np.abs(part.fit.Y))))
