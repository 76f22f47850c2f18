"""The support as a smooth problem of its own."""

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.numerics.lazy import cached_property
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array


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
        self.along = nu * penalty.curvatures(state.norms)[group]
        self._of_fit = self.vector(state.point.gradient[columns])
        self.gradient = self._of_fit + model.lambda_ * self.normal
        if penalty.nonnegative:
            self.edges, self.walled = np.arange(len(self.x) + 1), np.ones(len(self.x), bool)
        else:
            is_penalised = model.lambda_ > 0 or model.mu < np.inf
            self.edges = self.group_edges
            self.walled = (slopes[self.edges[:-1]] > 0) & is_penalised
        self.slack = max(model.mu - state.size, 0.0)

    def vector(self, rows: Array) -> Array:
        """From the support's rows of something shaped like X."""
        return np.ascontiguousarray(rows).view(float).ravel()[self.free]

    def rows(self, x: Array) -> Array:
        """Undoes `vector`."""
        values = np.zeros(len(self.free))
        values[self.free] = x
        return values.view(self.state.X.dtype).reshape(len(self.state.point.columns), -1)

    def matrix(self, x: Array) -> Array:
        X = np.zeros_like(self.state.X)
        X[self.state.point.columns] = self.rows(x)
        return X

    @cached_property
    def _fit(self) -> Fit:
        return self.state.model.fit.columns(self.state.point.columns)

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
        h = 1e-7 * np.sqrt((self.scale @ self.x**2) / (self.scale @ d**2))
        nearby = self._fit.at(self.rows(self.x + h * d))
        radial = segment_sums(self.unit * d, self.group_edges) * self.unit
        of_penalty = self.across * d + (self.along - self.across) * radial
        return (self.vector(nearby.gradient) - self._of_fit) / h + of_penalty

    def clipped(self, x: Array) -> Array:
        """x, with the walled segments that have passed zero put at zero."""
        passed = segment_sums(x * self.x, self.edges) <= 0
        return np.where(passed & np.repeat(self.walled, np.diff(self.edges)), 0.0, x)


def segment_sums(values: Array, edges: Array) -> Array:
    """The sum of each segment, repeated over its entries."""
    return np.repeat(np.add.reduceat(values, edges[:-1]), np.diff(edges))
