"""Splitting the rows, and scoring one fold along a path of λ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.coordinate.inside import is_exact
from stls_engine.solvers.local.coordinate.path import Path
from stls_engine.solvers.local.coordinate.position import Position
from stls_engine.solvers.local.method import Descent
from stls_engine.spec.arrays import Array, label_numbers
from stls_engine.spec.parts import Selection

DEFAULT_FOLDS = 5
ALIGNED = 0.9  # Speed: the cosine of two moves that are in one direction
LONGEST_MOVE = 1.3  # Speed: over the last
MOST_RESERVED = 2000  # Speed: columns that a working set has room for before it must be copied


def split_rows(m: int, selection: Selection, *, contiguous: bool = False) -> list[Array]:
    """The held-out rows of each fold."""
    sample = np.arange(m) if selection.samples is None else label_numbers(selection.samples)
    count = int(sample.max()) + 1
    rng = np.random.default_rng(selection.seed)
    order = np.arange(count) if contiguous else rng.permutation(count)
    folds = np.array_split(order, selection.folds or min(DEFAULT_FOLDS, count))
    if selection.samples is None:
        return folds
    return [np.flatnonzero(np.isin(sample, fold)) for fold in folds]


class Walk:
    """Solutions along a path of λ, each started from the one before. `room` is a `Path`'s."""

    def __init__(
        self, model: Model, tolerance: float, room: Array | None, x: Array | None = None
    ) -> None:
        self.model, self.x, self._tolerance = model, x, tolerance
        # Where the kernels solve the objective itself, a new start costs more than it saves.
        self._extrapolates = not is_exact(model)
        self._moves: list[Array] = []  # the last two
        self._descend: Callable[[float, Array | None, Monitor, float], Outcome]
        if room is None:
            descend = Descent(model, capacity=min(2 * len(model.fit.Y), MOST_RESERVED))
            self._descend = lambda lambda_, *rest: descend(model.with_lambda(lambda_), *rest)
        else:
            self._descend = Path(model, room).step

    def step(self, lambda_: float, monitor: Monitor) -> Outcome | None:
        """None if it was stopped. The first step always gives a point."""
        outcome = self._descend(lambda_, self._start(), monitor, self._tolerance)
        if self.x is not None and outcome.termination in ("cancelled", "time_limit"):
            return None
        if self._extrapolates and self.x is not None:
            self._moves = [*self._moves[-1:], outcome.x - self.x]
        self.x = outcome.x
        return outcome

    def restart(self) -> None:
        self.x, self._moves = None, []

    def _start(self) -> Array | None:
        """After two moves in one direction, a third in proportion. No row passes through zero."""
        if self.x is None or len(self._moves) < 2:
            return self.x
        earlier, last = self._moves
        along, square = np.vdot(earlier, last).real, np.vdot(earlier, earlier).real
        if along <= ALIGNED * np.sqrt(square * np.vdot(last, last).real):
            return self.x
        ahead = self.x + min(along / square, LONGEST_MOVE) * last
        stays = (ahead * self.x.conj()).real.reshape(len(ahead), -1).sum(axis=1) > 0
        return (ahead.T * stays).T


class Fold:
    """Unless it `keeps` its copy of the data, it makes one for each λ."""

    def __init__(
        self, model: Model, held_out: Array, tolerance: float, room: Array | None, *, keeps: bool
    ) -> None:
        self._model, self._held_out = model, held_out
        self._tolerance, self._keeps, self._room = tolerance, keeps, room if keeps else None
        self._walk: Walk | None = None
        self._x: Array | None = None
        fit, self._alone = model.fit, None
        # An intercept ties the rows together, but for one variance it does so in closed form.
        is_closed = fit.means is None or (fit.is_quotient and fit.constants is None)
        if isinstance(fit.errors, EntryErrors) and is_closed:
            self._alone = Fit(fit.A[held_out], fit.Y[held_out], fit.errors.rows(held_out))

    def score(self, lambda_: float, monitor: Monitor) -> float | None:
        """What each held-out row adds to the fit. This allows for errors shared with other rows."""
        model, count = self._model, len(self._held_out)
        m, walk = len(model.fit.Y), self._walk
        if walk is None:
            training = model.fit.rows(np.delete(np.arange(m), self._held_out))
            walk = Walk(replace(model, fit=training), self._tolerance, self._room, self._x)
            self._walk = walk if self._keeps else None
        # The fit is a sum over rows, so λ shrinks with their number.
        if (outcome := walk.step(lambda_ * (1 - count / m), monitor)) is None:
            return None
        x = self._x = outcome.x
        if self._alone is None:
            return max(model.fit_value(x) - walk.model.fit_at(outcome), 0.0) / count
        at = Position.at(self._alone, np.ascontiguousarray(x.reshape(len(x), -1).T))
        if model.fit.means is None:
            return at.fit / count
        return (at.fit + float(abs(at.V.sum()) ** 2 / at.precisions[0]) / (m - count)) / count
