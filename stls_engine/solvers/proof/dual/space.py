"""Where the dual tree searches, and its boxes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.noise.structured import AtomErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof.bracket import Bracket
from stls_engine.solvers.proof.dual.form import RealForm, not_covered
from stls_engine.solvers.proof.dual.log import Ending
from stls_engine.solvers.proof.dual.planes import Planes, Witness
from stls_engine.solvers.proof.dual.variances import variances_of
from stls_engine.solvers.proof.space import BOX_OVERHEAD, MARGIN, no_optimum
from stls_engine.spec.arrays import Array

LEAST_MARGIN = 1e-6  # sound: how far from 0 the divisors in (P36) must be
LEAST_GAP = 1e-8  # speed: as a share of the objective; (P32) gives away less than this
CHECKER_SHARE = 0.01  # speed: of the gap, which a certificate leaves for a checker's rounding
STIFFNESS = 1000.0  # speed: of the augmented Lagrangian, in units of the fit's own curvature


@dataclass(eq=False, slots=True)
class DualBox:
    lower: Array
    upper: Array
    x: Array  # where its relaxation last ended
    factors: Array  # how far d lay above Q's diagonal there
    nu: float
    bound: float = 0.0  # on its candidates
    leaf: tuple[Witness, float] | None = None  # what proves that bound, for a certificate

    def copy(self) -> "DualBox":
        return DualBox(self.lower.copy(), self.upper.copy(), self.x, self.factors, self.nu)

    def row(self) -> Array:
        arrays = self.lower, self.upper, self.x, self.factors
        return np.concatenate(([self.nu, self.bound], *(array.ravel() for array in arrays)))


class DualBracket(Bracket):
    """The bracket of any model. With a certificate, it only takes bounds whose steps it has."""

    def __init__(self, model: Model, monitor: Monitor) -> None:
        errors = model.fit.errors
        if not isinstance(errors, EntryErrors | AtomErrors):
            raise not_covered("structure.joint", "atoms that move A and y together")
        if errors.padding:
            raise not_covered("structure", "errors that leave some directions of y exact")
        self.form = RealForm(model)
        self.variances = variances_of(model, self.form)
        self.planes = Planes(self.form, self.variances)
        self.ending: Ending | None = None
        super().__init__(model, monitor)

    @property
    def target(self) -> float:
        """What a tree has to exceed its level by."""
        return CHECKER_SHARE * self.tolerance if self.certifies else 0.0

    def _data(self) -> Iterator[Array]:
        form = self.form
        yield from (form.columns, form.y, form.places, *self.variances.arrays)
        yield np.array([form.constants is None])

    def _feasible(self, x: Array) -> Array:
        model = self.model
        return model.as_x(model.penalty.feasible(model.as_matrix(x), model.mu))

    def _objective_at(self, x: Array) -> float:
        try:
            return self.model.objective(x)
        except (np.linalg.LinAlgError, ArithmeticError):  # a corner of a huge box
            return math.inf

    def _errors_at(self, x: Array, objective: float) -> tuple[float, float, float]:
        """The s of (P26) is what makes ‖r‖²/s the fit."""
        form, planes = self.form, self.planes
        x, fit = form.to_blocks(x).ravel(), self.model.fit_value(x)
        squares = ((form.y - x @ form.columns) ** 2 / self.variances.y_var).sum()
        precision = fit / squares if squares > 0 else 1.0
        terms = float(precision * (planes.y_norm + planes.norms @ np.abs(x)) ** 2)
        return terms, LEAST_GAP * objective + 20 * planes.rounding * math.sqrt(terms * fit), 0.0


class DualSpace:
    def __init__(self, bracket: DualBracket) -> None:
        self.bracket, form = bracket, bracket.form
        self.row_width = 4 * form.size + 2
        self.fixed_bytes = 3 * form.columns.nbytes
        self.box_bytes = 8 * self.row_width + BOX_OVERHEAD
        self.root_work = 20 * (form.columns.size + bracket.variances.work)
        self._is_free = form.is_used & (form.weights == 0)[:, None]
        if self._ranges(self._is_free, bracket.level) is None and not bracket.closed:
            raise no_optimum(bracket.model.penalty.weights)

    def first_bound(self) -> float:
        return 0.0

    def prepare(self) -> Iterator[None]:
        yield

    @cached_property
    def stiffness(self) -> float:
        bracket, mu = self.bracket, self.bracket.form.mu
        scale = max(bracket.terms, 100 * bracket.objective)
        return STIFFNESS * scale / mu**2 if 0 < mu < math.inf else 0.0

    def radius(self, level: float) -> float:
        return MARGIN * self.bracket.form.budget(level)

    def root(self, level: float) -> DualBox:
        bracket, form = self.bracket, self.bracket.form
        upper = self._penalised_ranges(level)
        upper[self._is_free] = self._ranges(self._is_free, level)
        if not bracket.certifies and (ranges := self._ranges(form.is_used, level)) is not None:
            upper[form.is_used] = np.minimum(upper[form.is_used], ranges)
        lower = np.zeros(form.shape) if form.nonnegative else -upper
        return DualBox(lower, upper, form.to_blocks(bracket.x), np.ones(form.size), 0.0)

    def box_from(self, row: Array) -> DualBox:
        lower, upper, x, factors = row[2:].reshape(4, *self.bracket.form.shape)
        return DualBox(lower, upper, x, factors.ravel(), float(row[0]), float(row[1]))

    def _penalised_ranges(self, level: float) -> Array:
        """(P2)."""
        form, ranges = self.bracket.form, np.zeros(self.bracket.form.shape)
        held = form.is_used & ~self._is_free
        return np.divide(self.radius(level), form.weights[:, None], out=ranges, where=held)

    def _ranges(self, chosen: Array, level: float) -> Array | None:
        """(P36): how large these coordinates can be, if their columns are clearly independent."""
        bracket, form = self.bracket, self.bracket.form
        chosen, stds = chosen.ravel(), np.sqrt(bracket.variances.y_var)
        if not chosen.any():
            return np.zeros(0)
        columns = form.columns[chosen]
        if form.constants is not None:
            columns = np.concatenate((columns, form.constants))
        norms = np.linalg.norm(columns / stds, axis=1)
        if len(columns) > min(len(stds), 1000) or not norms.all():
            return None
        left, values, _ = np.linalg.svd(columns / stds / norms[:, None], full_matrices=False)
        if not values[-1] > 1e-3 * LEAST_MARGIN * values[0]:
            return None
        extents = (np.linalg.norm(left / values, axis=1) / norms)[: np.count_nonzero(chosen)]
        base, gains = bracket.variances.envelope()
        root = math.sqrt(max(level, 0.0))
        margin = 1 - root * (gains[chosen] @ extents)
        if not margin > 1e3 * LEAST_MARGIN:
            return None
        others = self._penalised_ranges(level).ravel() * ~chosen
        reach = bracket.planes.y_norm + root * base + (bracket.planes.norms + root * gains) @ others
        return 2 * extents * reach / margin  # doubled, for rounding
