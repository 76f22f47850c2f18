"""The groups of columns that descent works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.objective import Model
from stls_engine.numerics.products import correlations
from stls_engine.solvers.local.coordinate.gram import GramBuilder
from stls_engine.solvers.local.coordinate.kernels import bookkeeping
from stls_engine.solvers.local.coordinate.position import Position
from stls_engine.solvers.local.optimality import Assessment
from stls_engine.spec.arrays import Array

# Speed: with this few columns, choosing among them costs more than taking all.
FEW_COLUMNS = 100
# Speed: a set is stale when it is larger than this, and three times the support.
LEAST_STALE = 512
# Speed: how many groups may join in one round, and how many dense columns.
LEAST_GROWTH = 48
MOST_GROWTH = 500
# Speed: growing has a fixed cost, so this many columns join in a solve's first round even if fewer
# are near. Along a path of λ, the others would soon follow.
LEAST_BATCH = 24
# Speed: sparse columns are cheap to work on, so this share of them may join at once.
SPARSE_GROWTH = 0.01
# Speed: groups this close to entering come along, which often saves a pass over A. Each costs a
# row of the Gram matrix, so in a set of more columns than this they must be closer in proportion.
NEAR_MISS, NEAR_MISS_COLUMNS = 0.1, 128


@dataclass(eq=False, slots=True)
class Survey:
    """A position after a pass over A. X and `downhill` have a row per snapshot, over all of A."""

    position: Position
    x: Array  # as solvers return it
    X: Array
    downhill: Array


class WorkingSet:
    """Grows as descent asks. It serves later solves with the same A and groups as well.

    With `room` for their Gram matrix, it holds all columns from the start.
    """

    def __init__(self, model: Model, capacity: int, room: Array | None = None) -> None:
        self._A, self._penalty = model.fit.A, model.penalty
        (m, n), count = self._A.shape, len(self._penalty.weights)
        self.is_whole = room is not None or (n <= FEW_COLUMNS and self._penalty.order is None)
        self.gram = GramBuilder(min(capacity, n) * (2 if model.has_complex_x else 1), room)
        self._last: tuple[Fit, Survey] | None = None
        self._batch = 0
        if self.is_whole:
            self.columns = np.arange(n)
            return
        self._is_outside = np.ones(count, bool)
        self._groups = self.columns = np.arange(0)
        self._rows = np.empty((0 if model.fit.is_sparse else min(capacity, n), m), self._A.dtype)
        self._gathered: Any = np.empty((m, 0), self._A.dtype)
        self._part: tuple[Model, Model] | None = None
        if not model.fit.is_sparse:
            # numba compiles separately for writable and read-only arrays; callers bring both.
            self._A = self._A.view()
            self._A.flags.writeable = False

    def part(self, model: Model) -> Model:
        """The model on the set's columns, which are sorted by group."""
        if self.is_whole:
            return model
        whole, part = self._part or (None, model)
        if whole is not model:
            is_alike = whole and whole.fit is model.fit and whole.penalty is model.penalty
            fit = part.fit if is_alike else model.fit.columns(self.columns, self._gathered)
            penalty = part.penalty if is_alike else model.penalty.on(self._groups)
            part = Model(fit, penalty, model.lambda_, model.mu, model.options, None)
            self._part = model, part
        return part

    def narrowed(self, rows: Array) -> Array:
        """A copy of the set's columns of something shaped like a survey's X."""
        return rows.copy() if self.is_whole else rows.take(self.columns, axis=1)

    def start(self, model: Model, x: Array | None) -> Survey:
        """A start where the last solve ended reuses its pass over A."""
        self._batch = LEAST_BATCH
        if (
            self._last
            and self._last[0] is model.fit
            and self._last[1].x is x
            and model.mu == np.inf
        ):
            return self._last[1]
        X = model.as_matrix(x)
        if x is not None:
            X = model.penalty.feasible(X, model.mu)
            if not self.is_whole:
                self._add(np.flatnonzero(self._is_outside & (self._penalty.norms(X) > 0)))
        return self.survey(model, Position.at(self.part(model).fit, self.narrowed(X.T)))

    def survey(self, model: Model, position: Position) -> Survey:
        own_pull, downhill = position.own_pull, correlations(model.fit.A, position.V)
        if downhill.dtype != position.X.dtype:  # a real x for complex data
            own_pull, downhill = own_pull.real, downhill.real.copy()
        X, own_pull = np.zeros(downhill.shape, downhill.dtype), np.ascontiguousarray(own_pull)
        bookkeeping.widen(
            position.X.view(float),
            own_pull.view(float),
            self.columns,
            downhill.view(float),
            X.view(float),
        )
        survey = Survey(position, X[0] if len(X) == 1 else X.T, X, downhill)
        self._last = model.fit, survey
        return survey

    def grow(self, state: Assessment, X: Array) -> bool:
        """Adds the groups that most want to move, about as many as are nonzero at most.

        Returns whether some that violate their conditions were left out.
        """
        if self.is_whole:
            return False
        width = len(self._penalty.groups) / len(self._is_outside)
        nonzeros = np.count_nonzero(X) / len(X)
        least, most = LEAST_GROWTH, max(int(MOST_GROWTH / width), 1)
        if not isinstance(self._A, np.ndarray):
            least, most = max(least, int(SPARSE_GROWTH * len(self._is_outside))), X.size
        is_stale = len(self.columns) > max(LEAST_STALE, 3 * nonzeros, 3 * least * width)
        if is_stale and (state.violations[self._is_outside] > 0).any():
            self._drop_zeros(X)
        batch, self._batch = int(self._batch / width), 0
        most = min(max(least, int(nonzeros / width)), most)
        reach = NEAR_MISS * state.multiplier / max(len(self.columns) / NEAR_MISS_COLUMNS, 1.0)
        joining, is_crowded = bookkeeping.nearest(
            state.violations, state.slopes, reach, self._is_outside, batch, most
        )
        self._add(joining)
        return is_crowded

    def _drop_zeros(self, X: Array) -> None:
        self._is_outside[:] = True
        self._groups = self.columns = np.arange(0)
        self._gathered, self._part = np.empty((self._A.shape[0], 0), self._A.dtype), None
        self.gram.clear()
        self._add(np.flatnonzero(self._penalty.norms(X.T)))

    def _add(self, groups: Array) -> None:
        if not len(groups):
            return
        new, old = self._penalty.rows_of(groups), len(self.columns)
        self._is_outside[groups], self._part = False, None
        self._groups = np.concatenate((self._groups, groups))
        self.columns = self._groups if new is groups else np.concatenate((self.columns, new))
        A, size = self._A, len(self.columns)
        if not isinstance(A, np.ndarray):
            self._gathered = A[:, self.columns]
            return
        if size > len(self._rows):
            rows = np.empty((min(size * 3 // 2, A.shape[1]), len(A)), A.dtype)
            rows[:old] = self._rows[:old]
            self._rows = rows
        if A.flags.c_contiguous and not A.flags.f_contiguous:
            bookkeeping.gather(A, new, self._rows[old:size])
        else:
            np.take(A.T, new, axis=0, out=self._rows[old:size], mode="clip")
        self._gathered = self._rows[:size].T
