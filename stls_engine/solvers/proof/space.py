"""Where the search runs: the problem in the kernels' terms, and the root box for each level."""

import math
from collections.abc import Iterator

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.solvers.proof.bounds.ellipsoid import enclosing_ranges
from stls_engine.solvers.proof.bounds.envelope import Envelope, greatest_variance
from stls_engine.solvers.proof.bounds.free_columns import ExactColumnProjection, FreeColumns
from stls_engine.solvers.proof.bounds.relaxation import GramData, Relaxation
from stls_engine.solvers.proof.bounds.tightening import propagate
from stls_engine.solvers.proof.box import Box
from stls_engine.solvers.proof.bracket import PlainBracket
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

GRAM_STEP = 2**30  # speed: multiplications in one tile of AᵀA
SCREEN_WORK = 40  # speed: multiplications for each entry of AᵀA
BOX_OVERHEAD = 600  # speed: bytes of a box besides its arrays
FEWEST_SCREENED = 64  # speed: on fewer columns, bound tightening is quicker
LAGRANGIAN_SCALE = 100.0  # speed: ρ in (P14), in units of F's slope in t over the range of e(z)
LEAST_SPAN = 1e-3  # speed: as a share of t; ρ stops growing there, since the ridge grows with it
RIDGE = 1e-10  # sound: d in (P14), as a share of the curvature; (P20) spends half on rounding
MARGIN = 1 + 1e-6  # sound: rounding in (P2) and (P10)


class SearchSpace:
    """Call `prepare` to its end before asking for boxes."""

    def __init__(self, bracket: PlainBracket) -> None:
        self.bracket = bracket
        self.projection = ExactColumnProjection(bracket.plain, bracket.column_norms)
        plain = self.plain = self.projection.plain
        n = plain.A.shape[1]
        self.row_width = 3 * (2 * n + 1) + 3
        self.fixed_bytes, self.box_bytes = 8 * n**2, 8 * self.row_width + BOX_OVERHEAD
        self.root_work = SCREEN_WORK * n**2
        norms = bracket.column_norms if plain is bracket.plain else np.linalg.norm(plain.A, axis=0)
        self.data = GramData(
            gram=np.empty((0, 0)),
            correlations=plain.A.T @ plain.y,
            norms=np.concatenate((norms, norms, [0.0])),
            weights=np.concatenate((plain.weights, plain.weights, [-1.0])),
            y_norm=float(np.linalg.norm(plain.y)),
            rounding=bracket.rounding,
        )
        self.A_var = np.concatenate((plain.A_var, plain.A_var, [0.0]))
        self._inverse_w = np.divide(1.0, plain.weights, out=np.zeros(n), where=plain.weights > 0)
        self._inverse_w[self.projection.removed] = 0.0
        # α and β of (P2): over the penalised columns, ‖Ax‖ ≤ α·t and Σ A_var·x² ≤ β·t².
        self._alpha = float((norms * self._inverse_w).max())
        self._beta = float((plain.A_var * self._inverse_w**2).max())
        self._free = FreeColumns(plain, norms)
        self._unit_ranges = self._ranges_of_free_columns()

    def prepare(self) -> Iterator[None]:
        """Forms AᵀA tile by tile, in an order that also spreads the first touch of its pages."""
        A = self.plain.A
        m, n = A.shape
        gram, size = np.empty((n, n)), math.isqrt(GRAM_STEP // m) + 1
        tiles = [slice(start, start + size) for start in range(0, n, size)]
        for k, rows in enumerate(tiles):
            for columns in tiles[: k + 1]:
                tile = gram[rows, columns] = A[:, rows].T @ A[:, columns]
                gram[columns, rows] = tile.T
                yield
        self.data = self.data._replace(gram=gram)
        self._needed = _needed_variables(self.plain, self.data)

    def first_bound(self) -> float:
        """(P10): a bound from the best point's residual alone, which needs no AᵀA."""
        plain, level, free = self.plain, self.bracket.level, self._free.indices
        r = plain.residual(self.best_x())
        norm = np.linalg.norm(r)
        if level <= 0 or norm == 0:
            return 0.0
        error = self.data.rounding
        correlations = np.abs(plain.A.T @ r) / norm + error * self.data.norms[: len(plain.A_var)]
        ranges = self._free_upper(level)
        count = 64 if plain.lambda_ else 1
        steps = np.arange(count + 1) / count * self._budget(level)  # t′ and t″
        residuals = r @ plain.y / norm - error * self.data.y_norm - correlations[free] @ ranges
        residuals -= steps[1:] * (correlations * self._inverse_w).max()
        variances = plain.y_var + plain.A_var[free] @ ranges**2 + self._beta * steps[1:] ** 2
        bounds = np.maximum(residuals, 0.0) ** 2 / variances + plain.lambda_ * steps[:-1]
        return min(float(bounds.min()) / MARGIN, level)

    def root(self, level: float) -> Box:
        """A box that holds a point below the level, if there is any."""
        box = self.ball(level)
        self._confine(box.lower, box.upper, level)
        return box

    def box_from(self, row: Array) -> Box:
        lower, upper, z = row[3:].reshape(3, -1)
        return Box(lower, upper, float(row[0]), z, row[1:2], bool(row[2]))

    def ball(self, level: float) -> Box:
        """The box around the ℓ1 ball (P2), with a range for each free column (P4)."""
        plain, budget, x = self.plain, self._budget(level), self.best_x()
        upper = np.append(budget * self._inverse_w * self._needed, budget)
        lower = np.zeros(len(upper))
        upper[self._free.indices] = ranges = self._free_upper(level)
        if not plain.nonnegative:
            lower[self._free.indices] = -ranges
        q = np.maximum(-x, 0.0) * (plain.weights > 0)
        z = np.concatenate((x + q, q, [plain.norm(x)]))
        screen = len(x) >= FEWEST_SCREENED and not self._free.indices.size
        return Box(lower, upper, plain.y_var, z, np.zeros(1), awaits_screening=screen)

    def chords(self, box: Box, level: float) -> Relaxation | None:
        """(P14) for the g of (P1), with all concavity in chords; None if the box is closed."""
        plain, data, lower, upper = self.plain, self.data, box.lower, box.upper
        upper[-1] = min(upper[-1], self._budget(level))
        if not propagate(data.weights, lower, upper):
            return None
        a = level - plain.lambda_ * lower[-1]
        if a <= 0:
            return None
        linear, constant = np.zeros(len(lower)), 0.0
        if plain.lambda_:
            box.envelope = self.envelope(box)
            t, variance, k = box.envelope.plane()
            a = max(level - plain.lambda_ * t, 0.0)
            linear[-1], constant = plain.lambda_ * variance, -plain.lambda_ * k
        lagrangian_weight = self._lagrangian_weight(box, a)
        return Relaxation(
            lower=lower,
            upper=upper,
            absorbed=np.zeros(len(plain.A_var)),
            concave=a * self.A_var,
            ridge=RIDGE * (data.norms**2 + lagrangian_weight * data.weights**2),
            coupling=np.zeros((0, len(lower))),
            anchor=lower,
            linear=linear,
            constant=float(constant - a * plain.y_var),
            multiplier=box.multiplier,
            lagrangian_weight=lagrangian_weight,
        )

    def envelope(self, box: Box) -> Envelope:
        plain, lower, upper = self.plain, box.lower, box.upper
        nearest = np.maximum(np.maximum(lower, -upper), 0.0)
        box.least_variance = max(box.least_variance, plain.y_var + self.A_var @ nearest**2)
        most = greatest_variance(plain.y_var, plain.A_var, plain.weights, lower, upper)
        return Envelope(lower[-1], upper[-1], box.least_variance, most, box.share)

    def best_x(self) -> Array:
        return np.where(self.projection.removed, 0.0, self.bracket.x)

    def _confine(self, lower: Array, upper: Array, level: float) -> None:
        """Narrows a box to the ellipsoid (P8), if there is one."""
        columns = np.flatnonzero(~self.projection.removed)
        if (ranges := enclosing_ranges(self.plain, self.data, columns, level)) is None:
            return
        least, most = ranges
        # A free column keeps its sign in p.
        floor = np.where(self.plain.weights[columns] > 0, 0.0, -np.inf)
        lower[columns] = np.maximum(lower[columns], least)
        upper[columns] = np.minimum(upper[columns], np.maximum(most, floor))
        twins = len(self.plain.weights) + columns
        lower[twins] = np.where(floor == 0, np.maximum(-most, 0.0), 0.0)
        upper[twins] = np.minimum(upper[twins], np.maximum(-least, 0.0))

    def _lagrangian_weight(self, box: Box, a: float) -> float:
        """ρ, so large that a small part of the box's range of e(z) balances any slope in t."""
        plain, y_norm, t = self.plain, self.data.y_norm, box.upper[-1]
        if t <= 0:
            return 0.0
        span = min(max(np.abs(self.data.weights) @ (box.upper - box.lower), LEAST_SPAN * t), t)
        steepest = 2 * y_norm * self._alpha + plain.lambda_ * box.least_variance
        slope = min((y_norm**2 + a * plain.y_var) / t, steepest) + a * self._beta * t
        return float(LAGRANGIAN_SCALE * slope / span)

    def _budget(self, level: float) -> float:
        """b in (P2): the largest t of a point below the level."""
        if not self._inverse_w.any():
            return 0.0
        return MARGIN * level / self.plain.lambda_ if self.plain.lambda_ else self.plain.mu

    def _free_upper(self, level: float) -> Array:
        """(P4): the free columns can only make up for y, the penalised columns and r."""
        budget = self._budget(level)
        others = self.data.y_norm + budget * self._alpha
        others += math.sqrt(level * (self.plain.y_var + self._beta * budget**2))
        return 2 * others * self._unit_ranges  # doubled, for rounding

    def _ranges_of_free_columns(self) -> Array:
        bracket, free = self.bracket, self._free
        if self.projection.removed.any():
            bracket.offer(self.projection.lift(bracket.x))
        if bracket.closed or not free.indices.size:
            return np.zeros(free.indices.size)
        if (ranges := free.ranges(bracket.level)) is None:
            for x in free.far_points():
                bracket.offer(self.projection.lift(x))
            bracket.descend_from(bracket.x)
            ranges = np.zeros(free.indices.size) if bracket.closed else free.ranges(bracket.level)
        if ranges is None:
            raise no_optimum(bracket.plain.weights)
        return ranges


def no_optimum(weights: Array) -> ProblemError:
    return ProblemError(
        "penalty.weights" if not weights.all() else "lambda",
        "no optimum can be proved: the unpenalised columns may fit as well with x growing without "
        "limit, as when they are zero or nearly dependent; penalise them, or use solver descent",
    )


def _needed_variables(plain: PlainProblem, data: GramData) -> Array:
    """Which of (p, q) the search needs, as 2×n flags: one for each sign among copies (P7)."""
    n = len(plain.A_var)
    needed = np.ones((2, n), bool)
    needed[1] = not plain.nonnegative
    # Only columns with equal |Aᵀy| can be copies, so only those are compared.
    order = np.argsort(keys := np.abs(data.correlations))
    ties = np.diff(keys[order]) <= data.rounding * data.y_norm * data.norms[order[1:]]
    copies: dict[tuple[bytes, float, float], list[tuple[int, int]]] = {}
    for j in np.union1d(order[1:][ties], order[:-1][ties]) if ties.any() else ():
        column = plain.A[:, j]
        flipped = not plain.nonnegative and column[np.argmax(column != 0)] < 0
        key = ((-column if flipped else column) + 0.0).tobytes(), plain.weights[j], plain.A_var[j]
        copies.setdefault(key, []).append((int(flipped), j))
    for group in copies.values():
        if len(group) > 1:
            needed[:, [j for _, j in group]] = False
            needed[group[0]] = True
            needed[1 - group[1][0], group[1][1]] = not plain.nonnegative
    return needed
