"""A feasible point of a model, and how far it is from stationary."""

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.numerics.lazy import cached_property
from stls_engine.solvers.local.optimality import Assessment, assess
from stls_engine.spec.arrays import Array


class State:
    def __init__(self, model: Model, X: Array) -> None:
        self.model, self.X = model, X
        penalty = model.penalty
        self.norms = penalty.norms(X)
        self.slopes = penalty.slopes(self.norms)
        self.size = penalty.value(self.norms)
        columns = np.flatnonzero(self.norms[penalty.groups])
        self.point = model.fit.at(X, columns[np.argsort(penalty.groups[columns], kind="stable")])
        # Without the log penalty's constant, so that it is never negative.
        self.cost = self.point.value + model.lambda_ * self.size

    @property
    def objective(self) -> float:
        return self.cost + self.model.lambda_ * self.model.penalty.offset

    @cached_property
    def rounding(self) -> float:
        """Changes in the cost below this mean nothing."""
        of_residual = np.vdot(np.abs(self.point.V), np.abs(self.model.fit.Y))
        return 1e-14 * (self.cost + float(of_residual))

    @cached_property
    def directions(self) -> Array:
        """X with each nonzero group scaled to norm 1."""
        return self.model.penalty.scaled(self.X, 1 / np.where(self.norms > 0, self.norms, 1.0))

    @cached_property
    def negative_gradient(self) -> Array:
        """The negative gradient of the fit, less what presses on a sign constraint."""
        downhill = -self.point.gradient
        return (
            np.where((self.X == 0) & (downhill < 0), 0.0, downhill)
            if self.model.penalty.nonnegative
            else downhill
        )

    @cached_property
    def entry_threshold(self) -> float:
        """The least λ that keeps every zero, penalised group at zero."""
        waiting = (self.norms == 0) & (self.slopes > 0)
        return float(
            (self.model.penalty.norms(self.negative_gradient)[waiting] / self.slopes[waiting]).max(
                initial=0
            )
        )

    @cached_property
    def fitted_multiplier(self) -> float:
        """The λ that best fits the optimality conditions here."""
        slopes = self.slopes * (self.norms > 0)
        if not slopes.any():
            return self.entry_threshold
        along = self.model.penalty.sums(
            (self.negative_gradient * self.directions.conj()).real.sum(axis=1)
        )
        return max(float(slopes @ along / (slopes @ slopes)), 0.0)

    @cached_property
    def assessment(self) -> Assessment:
        X, downhill = (np.ascontiguousarray(rows.T) for rows in (self.X, -self.point.gradient))
        return assess(self.model, X, downhill, self.point.covariance.precisions)

    @property
    def stationarity(self) -> float:
        return self.assessment.stationarity
