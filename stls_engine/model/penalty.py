"""The penalty Σ w·φ(‖X_g‖) over groups of rows of X, with φ from the table of penalties."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stls_engine.model.stationarity import slope_range
from stls_engine.numerics.lazy import cached_property
from stls_engine.spec.arrays import Array
from stls_engine.spec.penalties import PENALTIES, Shape
from stls_engine.spec.problem import Problem


@dataclass(frozen=True, eq=False)
class GroupPenalty:
    groups: Array  # the group of each row
    weights: Array  # one per group
    nonnegative: bool
    shape: Shape = PENALTIES["l1"]
    delta: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> Self:
        n, spec = problem.A.shape[1], problem.penalty
        if spec is None:
            return cls(np.arange(n), np.ones(n), bool(problem.nonnegative))
        groups = spec.group_numbers()
        groups = np.arange(n) if groups is None else groups
        weights = np.ones(groups.max() + 1)
        if spec.weights is not None:
            weights[groups if len(spec.weights) == n else slice(None)] = spec.weights
        return cls(
            groups, weights, bool(problem.nonnegative), PENALTIES[spec.kind], spec.delta or 0.0
        )

    @property
    def is_l1(self) -> bool:
        return self.is_convex and not self.is_grouped

    @property
    def is_convex(self) -> bool:
        return self.shape is PENALTIES["l1"]

    @property
    def is_grouped(self) -> bool:
        return len(self.weights) < len(self.groups)

    @cached_property
    def order(self) -> Array | None:
        """The rows sorted by group, unless they are so already."""
        if not self.is_grouped or (np.diff(self.groups) >= 0).all():
            return None
        return np.argsort(self.groups, kind="stable")

    @cached_property
    def edges(self) -> Array:
        """Where each group starts in `order`, and where the last ends."""
        if not self.is_grouped:
            return np.arange(len(self.groups) + 1)
        return np.concatenate([[0], np.bincount(self.groups).cumsum()])

    @cached_property
    def weight_range(self) -> tuple[float, float]:
        return slope_range(self.weights)

    def rows_of(self, groups: Array) -> Array:
        """Group after group."""
        if not self.is_grouped:
            return groups
        starts, ends = self.edges[groups], self.edges[groups + 1]
        sizes = ends - starts
        places = np.arange(sizes.sum()) + np.repeat(ends - sizes.cumsum(), sizes)
        return places if self.order is None else self.order[places]

    def on(self, groups: Array) -> Self:
        """The penalty on `rows_of(groups)`."""
        numbers = np.arange(len(groups))
        if self.is_grouped:
            numbers = np.repeat(numbers, self.edges[groups + 1] - self.edges[groups])
        return type(self)(numbers, self.weights[groups], self.nonnegative, self.shape, self.delta)

    @property
    def offset(self) -> float:
        """What turns the value into the penalty that users state."""
        return (offset := self.shape.offset(self.delta)) and float(self.weights.sum() * offset)

    def sums(self, per_row: Array) -> Array:
        return np.bincount(self.groups, per_row, len(self.weights))

    def norms(self, X: Array) -> Array:
        return np.sqrt(self.sums((X * X.conj()).real.sum(axis=1)))

    def value(self, norms: Array) -> float:
        return float(self.weights @ self.shape.value(norms, self.delta))

    def slopes(self, norms: Array) -> Array:
        return self.weights * self.shape.slope(norms, self.delta)

    def curvatures(self, norms: Array) -> Array:
        """Second derivatives along each group's own direction."""
        return self.weights * self.shape.curvature(norms, self.delta)

    def scaled(self, X: Array, factors: Array) -> Array:
        return X * factors[self.groups, None]

    def onto_bound(self, X: Array, mu: float) -> Array:
        """X with its penalised groups scaled so that the value is μ."""
        norms = self.norms(X)
        if self.value(norms) == 0:
            return X
        # The value is concave in the factor, so Newton's method rises to the root from below.
        factor = 0.0
        for _ in range(200):
            step = (mu - self.value(factor * norms)) / (self.slopes(factor * norms) @ norms)
            factor += step
            if step <= 1e-15 * factor:
                break
        return self.scaled(X, np.where(self.weights > 0, factor, 1.0))

    def feasible(self, X: Array, mu: float) -> Array:
        X = np.maximum(X.real, 0.0) if self.nonnegative else X
        return self.onto_bound(X, mu) if mu < np.inf and self.value(self.norms(X)) > mu else X

    def convex(self) -> Self:
        """The ℓ1 penalty with the same weights."""
        return replace(self, shape=PENALTIES["l1"])
