"""Descent from one start: proximal-gradient steps change the support, Newton steps solve on it."""

from functools import partial

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome, StoppedError
from stls_engine.numerics.face_step import ball_multiplier
from stls_engine.solvers.local.proximal.newton import NewtonSteps
from stls_engine.solvers.local.proximal.state import State
from stls_engine.solvers.local.stall import StallWatch
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import Termination

LEAST_GROWTH = 4  # Speed: groups that may join the support in one step


def descend(model: Model, start: Array | None, monitor: Monitor, tolerance: float) -> Outcome:
    state = State(model, model.penalty.feasible(model.as_matrix(start), model.mu))
    watch = StallWatch(patience=10, most_rounds=2000)
    steps = ProximalSteps(monitor)
    reason: Termination | None = None
    while not reason:
        x = model.as_x(state.X + 0.0)
        monitor.record(state.objective, x)
        if reason := "converged" if state.stationarity <= tolerance else monitor.stop_reason():
            break
        if stalled := watch.outcome(x, state.cost, state.stationarity):
            return stalled
        try:
            state = monitor.wait_for(partial(steps.step, state, tolerance), step_work(model))
            monitor.iterations += 1
        except StoppedError as stop:
            reason = stop.reason
    found, point = state.assessment, state.point
    return Outcome(
        x,
        reason,
        stationarity=found.stationarity,
        fit=point.value,
        multiplier=found.multiplier,
        point=point,
    )


def step_work(model: Model) -> float:
    """At worst a step factorises the covariance of all residuals."""
    return float(model.fit.Y.size) ** 3


class ProximalSteps:
    """A proximal-gradient step and a Newton step, with the pace that earlier ones found."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self.newton, self._length = monitor, NewtonSteps(monitor), 1.0

    def step(self, state: State, tolerance: float = 0.0) -> State:
        state, self._length = _proximal_step(state, self._length, self._monitor)
        return state if state.stationarity <= tolerance else self.newton.step(state)


def _proximal_step(state: State, length: float, monitor: Monitor) -> tuple[State, float]:
    """On the support and the groups that most want to join it. Also returns the next length."""
    model, penalty = state.model, state.model.penalty
    moving = _moving_groups(state)
    curvatures = penalty.sums(state.point.curvatures) / np.bincount(penalty.groups)
    # The tangent lies above a concave penalty, so a step that is good for it is good.
    radius = model.mu - state.size + state.slopes @ state.norms
    for _ in range(40):
        metric = curvatures / length
        Z = state.X + penalty.scaled(state.negative_gradient, moving / metric)
        Z = np.maximum(Z, 0.0) if penalty.nonnegative else Z
        sizes = penalty.norms(Z)
        theta = model.lambda_
        if model.mu < np.inf:
            theta = ball_multiplier(sizes, state.slopes, metric, max(float(radius), 0.0))
        kept = np.maximum(sizes - theta * state.slopes / metric, 0.0)
        X = penalty.feasible(penalty.scaled(Z, kept / np.where(sizes > 0, sizes, 1.0)), model.mu)
        trial, promise = State(model, X), metric @ penalty.norms(X - state.X) ** 2
        if trial.cost <= state.cost - 1e-2 * promise + state.rounding:
            is_clear = trial.cost <= state.cost - 0.6 * promise - state.rounding
            return trial, min(2 * length, 1e6) if is_clear else length
        if monitor.stop_reason():
            break
        length /= 3
    return state, 1.0


def _moving_groups(state: State) -> Array:
    moving, violations = state.norms > 0, state.assessment.violations
    # An unsolved support raises the gradient of every column correlated with it, so a group
    # joins only if it is further from optimal than any group inside.
    unsolved = violations[moving].max(initial=0)
    waiting = np.flatnonzero(~moving & (violations > unsolved))
    count = max(LEAST_GROWTH, int(moving.sum()))
    if len(waiting) > count:
        waiting = waiting[np.argpartition(violations[waiting], -count)[-count:]]
    moving[waiting] = True
    return moving
