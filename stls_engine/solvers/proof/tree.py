"""The tree for noise by column, whose fit is a ratio of two quadratics."""

import math
from collections.abc import Generator

import numpy as np

from stls_engine.solvers.proof.bounder import Bounder
from stls_engine.solvers.proof.bounds.convexity import convexified
from stls_engine.solvers.proof.bounds.relaxation import Relaxation
from stls_engine.solvers.proof.bounds.screening import Screen
from stls_engine.solvers.proof.box import Box
from stls_engine.solvers.proof.search import LevelTree
from stls_engine.solvers.proof.space import SCREEN_WORK, SearchSpace
from stls_engine.spec.arrays import Array

PROGRESS = 0.7  # speed: a box is tightened again, not split, while its deficit falls to this share
SLAB_RATIO = 2.8  # speed: between the largest and least a of a slab of t
RESTING = 0.5  # speed: a variable at 0 is tightened if its chord's slope is this share of its own
MOST_SHARES = 3  # speed: values of χ that one visit tries
LEAST_GAIN = 0.1  # speed: the share of the deficit that another χ must promise
CROWDED = 1.5  # speed: absorbing waits if it multiplies the variables in use by this
MOST_BATCHES = 20  # speed: of a hundredth of the variables each, before it is tried again
LOWERED = 0.8  # speed: or sooner, if a batch keeps this share of its ranges

Visit = Generator[None, None, tuple[Box, ...]]
Bounded = Generator[None, None, tuple[Relaxation, float]]


class PlainTree(LevelTree[Box]):
    def __init__(
        self, space: SearchSpace, ceiling: float = math.inf, boxes: list[Box] | None = None
    ) -> None:
        super().__init__(space, ceiling, boxes)
        self._space, self._plain = space, space.plain
        self._bounder = Bounder(space.data, len(space.plain.y))
        self._screening: Screen | None = None  # the last one; its lines hold in any box

    @property
    def work(self) -> int:
        return self._bounder.work + self._other_work

    def _visit(self, box: Box) -> Visit:
        if (chords := self._space.chords(box, self.level)) is None:
            return ()
        if slabs := self._slabs(box):
            return slabs
        self._bounder.point.z[:] = box.z
        chords, bound = yield from self._relax(box, chords)
        if bound >= 0:
            return ()
        if box.awaits_screening:
            return (yield from self._screen(box))
        self._try_minimum()
        in_use = self._bounder.in_use
        relaxation, bound = yield from self._convexify(chords, bound)
        if bound >= 0:
            return ()
        if self._bounder.in_use > CROWDED * (in_use + 16):
            if (left := (yield from self._lower_caps(box))) is not None:
                return left
            if (bound := (yield from self._bounder.relax(relaxation))) >= 0:
                return ()
        return (yield from self._tighten_or_split(box, chords, relaxation, bound))

    def _slabs(self, box: Box) -> tuple[Box, ...]:
        """For λ, a = level − λt spans orders of magnitude at first: splits t to narrow that."""
        lambda_ = self._plain.lambda_
        if not lambda_ or not self._plain.A_var.any():
            return ()
        largest, least = self.level - lambda_ * box.lower[-1], self.level - lambda_ * box.upper[-1]
        best_fit = self._bracket.objective - lambda_ * self._plain.norm(self._space.best_x())
        if largest / SLAB_RATIO < 1.1 * max(least, best_fit, self._bracket.tolerance):
            return ()
        above = box.copy()
        box.upper[-1] = above.lower[-1] = (self.level - largest / SLAB_RATIO) / lambda_
        return box, above

    def _relax(self, box: Box, chords: Relaxation) -> Bounded:
        """For λ, the bound is concave in χ of (P1), and its tangents lead towards the best χ."""
        bounder, tangents = self._bounder, {}
        if box.envelope is None:
            return chords, (yield from bounder.relax(chords))
        for remaining in range(MOST_SHARES - 1, -1, -1):
            before = box.copy()  # relaxing also reduces the ranges
            bound = yield from bounder.relax(chords)
            if not (bound < 0 and remaining):
                break
            z, share = bounder.point.z, box.share
            low, high = box.envelope.losses(z[-1], before.relaxed_variance(self._plain, z))
            slope = self._plain.lambda_ * (low - high)
            tangents[slope > 0] = bound - slope * share, slope
            better = float(slope > 0)
            if len(tangents) == 2:
                (start, rise), (other_start, fall) = tangents[True], tangents[False]
                better = min(max((other_start - start) / (rise - fall), 0.0), 1.0)
            if not slope * (better - share) > LEAST_GAIN * -bound:
                break
            box.share = better
            if (mixed := self._space.chords(box, self.level)) is None:
                return chords, math.inf
            chords = mixed
        return chords, bound

    def _screen(self, box: Box) -> Visit:
        box.z = self._bounder.point.z.copy()
        screen = self._screening = Screen(self._plain, self._space.data)
        yield from screen.draw(self._bounder.x)
        box.awaits_screening = False
        self._other_work += SCREEN_WORK * self._space.data.gram.size
        screen.apply(box.lower, box.upper, self.level)
        return (box,)

    def _lower_caps(self, box: Box) -> Generator[None, None, tuple[Box, ...] | None]:
        """Tightens the steepest chords, which set s₂ in (P12), so that the screen lowers the rest.

        While the ranges are wide, absorbing draws many more variables into use. With chords alone,
        each tightening then costs far less. None if that gains too little.
        """
        bounder = self._bounder
        for done in range(MOST_BATCHES):
            if (chords := self._space.chords(box, self.level)) is None:
                return ()
            widths = box.upper - box.lower
            batch = np.argsort(-self._space.A_var * widths)[: max(len(widths) // 100, 16)]
            bound = yield from bounder.relax(chords)
            if (yield from bounder.tighten(chords, batch, bound)) >= 0:
                return ()
            box.z = bounder.point.z.copy()
            if not (box.upper - box.lower)[batch].sum() < LOWERED * widths[batch].sum():
                return (box,) if done else None
            if self._screening is not None:
                self._screening.apply(box.lower, box.upper, self.level)
        return (box,)

    def _convexify(self, chords: Relaxation, bound: float) -> Bounded:
        """A smaller deficit lowers the price (P21), so the next relaxation can absorb more."""
        bounder, best = self._bounder, chords
        while tighter := convexified(
            self._space.data, chords, bounder.point, bounder.slopes, -bound
        ):
            yield
            previous, bound = bound, (yield from bounder.relax(tighter))
            if bound < previous:
                return best, (yield from bounder.relax(best))
            best = tighter
            if bound >= 0:
                break
            self._try_minimum()
            if bound < PROGRESS * previous:
                break
        return best, bound

    def _tighten_or_split(
        self, box: Box, chords: Relaxation, relaxation: Relaxation, bound: float
    ) -> Visit:
        wanted = PROGRESS * bound
        for variables in self._tightening_stages(relaxation):
            bound = yield from self._bounder.tighten(relaxation, variables, bound)
            if bound >= 0:
                return ()
            box.z = self._bounder.point.z.copy()
            gain = self._move_corner(box, relaxation, bound) if self._plain.lambda_ else 0
            if bound + gain > wanted:
                return (box,)
        return box.split(self._plain, chords)

    def _tightening_stages(self, relaxation: Relaxation) -> list[Array]:
        """The variables worth tightening: t, those in use, then those at 0 with a small slope."""
        z, lower, upper = self._bounder.point.z, relaxation.lower, relaxation.upper
        width = upper - lower
        chord_slopes = (relaxation.concave + relaxation.ridge) * width
        order = np.argsort(-(chord_slopes * width)[:-1])
        in_use = (width > 0) & ((z != 0) | (lower != 0))
        resting = ~in_use & (RESTING * np.abs(self._bounder.slopes) < chord_slopes)
        stages = [order[in_use[order]], order[resting[order]]]
        if self._plain.lambda_ or 2 * z[-1] < upper[-1]:
            t = len(z) - 1
            return [np.array([t])] + [np.append(stage, t) for stage in stages]
        return stages

    def _move_corner(self, box: Box, relaxation: Relaxation, bound: float) -> float:
        """Raises s₁ by (P19), and estimates what the new envelope will add to the next bound."""
        direction = self._space.A_var * box.z
        squares = float(direction @ box.z)
        if squares > 0:
            least = self._bounder.least_along(relaxation, direction, bound)
            if 0 < least < math.inf:
                variance = self._plain.y_var + least**2 / squares
                box.least_variance = max(box.least_variance, variance)
        assert box.envelope is not None
        at = box.z[-1], self._plain.y_var + squares
        return self._plain.lambda_ * (box.envelope.loss(*at) - self._space.envelope(box).loss(*at))

    def _try_minimum(self) -> None:
        self._try_point(self._space.projection.lift(self._bounder.x), self._plain.A.size)
