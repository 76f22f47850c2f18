"""Newton steps on the support, where the penalty is smooth."""

import numpy as np

from stls_engine.arrays import Array
from stls_engine.face import LEAST_DAMPING, face_step
from stls_engine.general.state import State
from stls_engine.monitor import Monitor

# With many snapshots, a Hessian that costs more operations than this is never formed.
DENSE_WORK = 2e9
MOST_PRODUCTS = 200


class Face:
    """The real numbers of X that a Newton step may move, as one vector sorted by group."""

    def __init__(self, state: State) -> None:
        self.state, model = state, state.model
        penalty, columns = model.penalty, state.point.columns
        values = state.X[columns].view(float)
        self.free = values.ravel() != 0 if penalty.nonnegative else np.ones(values.size, bool)
        self.x = values.ravel()[self.free]
        group = np.repeat(penalty.groups[columns], values.shape[1])[self.free]
        self.group_edges = np.flatnonzero(np.diff(group, prepend=-1, append=-1))
        self.scale = np.repeat(state.point.curvatures[columns], values.shape[1])[self.free]
        norms, slopes = state.norms[group], state.slopes[group]
        self.unit = self.x / norms
        self.normal = slopes * self.unit
        # After a step along a curved bound, X lies just inside it.
        self.on_bound = state.size >= 0.999 * model.mu and state.fitted_multiplier > 0
        nu = state.fitted_multiplier if self.on_bound else model.lambda_
        is_alone = np.repeat(np.diff(self.group_edges) == 1, np.diff(self.group_edges))
        self.across = np.where(is_alone, 0.0, nu * slopes / norms)
        self.along = nu * penalty.bends(state.norms)[group]
        self.gradient = self.flat(state.point.gradient) + model.lambda_ * self.normal
        if penalty.nonnegative:
            self.edges, self.walled = np.arange(len(self.x) + 1), np.ones(len(self.x), bool)
        else:
            is_penalised = model.lambda_ > 0 or model.mu < np.inf
            self.edges = self.group_edges
            self.walled = (slopes[self.edges[:-1]] > 0) & is_penalised
        self.slack = max(model.mu - state.size, 0.0)

    def flat(self, Z: Array) -> Array:
        return np.ascontiguousarray(Z[self.state.point.columns]).view(float).ravel()[self.free]

    def matrix(self, x: Array) -> Array:
        X, columns = np.zeros_like(self.state.X), self.state.point.columns
        values = np.zeros(len(self.free))
        values[self.free] = x
        X[columns] = values.view(X.dtype).reshape(len(columns), -1)
        return X

    def hessian(self) -> Array:
        H = self.state.point.hessian()
        H = H if self.free.all() else H[np.ix_(self.free, self.free)]
        group = np.repeat(np.arange(len(self.group_edges) - 1), np.diff(self.group_edges))
        H += (group[:, None] == group) * np.outer((self.along - self.across) * self.unit, self.unit)
        H[np.diag_indices_from(H)] += self.across
        if self.on_bound and self.normal.any():
            # Only the curvature along the bound matters; this mends it across.
            H += np.outer(self.normal, self.normal) * (10 / (self.normal**2 / self.scale).sum())
        return np.ascontiguousarray(H)

    def hessian_times(self, d: Array) -> Array:
        """By a difference of gradients."""
        point = self.state.point
        h = 1e-7 * np.sqrt((self.scale @ self.x**2) / (self.scale @ d**2))
        nearby = point.fit.at(self.matrix(self.x + h * d), point.columns)
        radial = segment_sums(self.unit * d, self.group_edges) * self.unit
        of_penalty = self.across * d + (self.along - self.across) * radial
        return self.flat(nearby.gradient - point.gradient) / h + of_penalty

    def clipped(self, x: Array) -> Array:
        """x, with the walled segments that have passed zero put at zero."""
        passed = segment_sums(x * self.x, self.edges) <= 0
        return np.where(passed & np.repeat(self.walled, np.diff(self.edges)), 0.0, x)


def segment_sums(values: Array, edges: Array) -> Array:
    """The sum of each segment, repeated over its entries."""
    return np.repeat(np.add.reduceat(values, edges[:-1]), np.diff(edges))


class NewtonSteps:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._damping = monitor, LEAST_DAMPING

    def step(self, state: State) -> State:
        if not state.norms.any() or self._monitor.stop_reason():
            return state
        face, V = Face(state), state.point.V
        if V.shape[1] > 1 and V.size * len(face.free) ** 2 > DENSE_WORK:
            return self._search(face, self._conjugate_gradients(face))
        d, self._damping = face_step(
            face.hessian(),
            face.scale,
            face.gradient,
            face.x,
            face.edges,
            face.walled,
            face.normal,
            face.slack,
            self._damping,
        )
        return self._search(face, d)

    def _search(self, face: Face, d: Array) -> State:
        state, model = face.state, face.state.model
        if not np.isfinite(d).all():
            return state
        slope, t = min(float(face.gradient @ d), 0.0), 1.0
        follows_bound = face.on_bound and face.normal @ d >= face.slack - 1e-9 * model.mu
        for _ in range(15):
            X = face.matrix(face.clipped(face.x + t * d))
            place = model.penalty.onto_bound if follows_bound else model.penalty.feasible
            trial = State(model, place(X, model.mu))
            if trial.cost <= state.cost + 1e-4 * t * slope + state.rounding:
                return trial
            if self._monitor.stop_reason():
                break
            t /= 3
        return state

    def _conjugate_gradients(self, face: Face) -> Array:
        """An inexact Newton step, along the bound if X is on it."""
        diagonal = face.scale + face.across
        normal = face.normal * face.on_bound
        softness = normal @ (normal / diagonal)

        def tangential(r: Array) -> Array:
            return r - normal * (normal @ (r / diagonal)) / softness if softness > 0 else r

        d, r = np.zeros_like(face.x), tangential(-face.gradient)
        direction = r / diagonal
        size = first = r @ direction
        for _ in range(MOST_PRODUCTS):
            if size <= 1e-4 * first or self._monitor.stop_reason():
                break
            product = face.hessian_times(direction)
            if (curvature := direction @ product) <= 0:
                return d + direction
            d += size / curvature * direction
            r = tangential(r - size / curvature * product)
            size, previous = r @ (r / diagonal), size
            direction = r / diagonal + size / previous * direction
        return d
