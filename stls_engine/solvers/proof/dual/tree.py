"""Shrinks each box with dual bounds for as long as that pays, and then splits it."""

import math
from collections.abc import Generator

import numpy as np

from stls_engine.solvers.proof.dual.blocks import Region, bound_at, cuts
from stls_engine.solvers.proof.dual.log import MOST_BYTES, Log
from stls_engine.solvers.proof.dual.planes import Witness
from stls_engine.solvers.proof.dual.probing import Probe, probes
from stls_engine.solvers.proof.dual.relaxed import Relaxed
from stls_engine.solvers.proof.dual.space import DualBox, DualSpace
from stls_engine.solvers.proof.search import LevelTree
from stls_engine.spec.arrays import Array

# A box is tightened again, not split, while its deficit falls by what a split would gain.
# speed: that is this share, divided by the number of coordinates in use
PROGRESS = 0.4
RELAX_STEPS, PROBE_STEPS = 60, 12  # speed: Gauss–Newton steps
PROBE_ACCURACY = 0.1  # speed: as a share of the deficit
LEAST_CUT, LEAST_PROBED_CUT = 0.1, 0.01  # speed: as shares of a range
FEWEST_PROBES = 16  # speed: between two solves of the box's own relaxation
WIDTH_SHARE = 1e-3  # speed: where the chords are exact, the widest range is split
HUGE_RANGE = 100.0  # speed: a range this many times the point's size is split geometrically


class DualTree(LevelTree[DualBox]):
    def __init__(
        self, space: DualSpace, ceiling: float = math.inf, boxes: list[DualBox] | None = None
    ) -> None:
        super().__init__(space, ceiling, boxes)
        self._space, self._dual, self._form = space, space.bracket, space.bracket.form
        size = self._form.size - self._form.shape[1] if space.bracket.certifies else None
        self._log = Log(size, space.bracket.variances.is_centred, space.radius(self.level))
        self._coordinates = np.flatnonzero(self._form.is_used)

    @property
    def is_full(self) -> bool:
        return self._log.nbytes > MOST_BYTES

    @property
    def raises_bound(self) -> bool:
        return self.is_whole and len(self.open_boxes) == 1

    @property
    def _target(self) -> float:
        return self.level + self._dual.target

    def _prove(self, bound: float) -> None:
        if self.is_whole and bound > self._dual.lower_bound:
            self._dual.prove(bound)
            leaves = [box.leaf for box in self.open_boxes[::-1] if box.leaf]
            self._dual.ending = self._log.ended(leaves)

    def _visit(self, box: DualBox) -> Generator[None, None, tuple[DualBox, ...]]:
        if (relaxed := (yield from self._relax(box))) is None:
            return ()
        self._try_point(self._form.from_blocks(box.x), self._form.columns.size)
        wanted = box.bound + PROGRESS * (self._target - box.bound) / max(
            int(np.count_nonzero(box.x)), 2
        )
        for stage in range(2):
            waiting = probes(self._form, relaxed, self._witness, box, self._target, stage)
            batch = max(FEWEST_PROBES, len(waiting) // 3 + 1)
            for start in range(0, len(waiting), batch):
                for probe in waiting[start : start + batch]:
                    if (yield from self._probe(box, relaxed, probe)):
                        return ()
                if (relaxed := (yield from self._relax(box))) is None:
                    return ()
            if box.bound > wanted:
                return (box,)
        return self._split(box, relaxed)

    def _relax(self, box: DualBox) -> Generator[None, None, Relaxed | None]:
        """Bounds the box and cuts it with that bound. None if it is closed."""
        dual, form = self._dual, self._form
        for attempt in range(3):  # the centre and d follow the point
            x = np.clip(box.x, box.lower, box.upper)
            variances = dual.variances.around(x.ravel(), box.factors)
            relaxed = Relaxed(form, dual.planes, variances, self._space.stiffness, box.nu)
            relaxed.start(box.lower, box.upper, x)
            yield from relaxed.minimise(self._target, 1e-3 * dual.tolerance, RELAX_STEPS)
            self._other_work += relaxed.work
            region = Region(box.lower, box.upper, relaxed.box.radial)
            witness = dual.planes.proved(variances, relaxed.theta, region, self.level)
            bound = _bound(witness, relaxed.nu, region)
            box.x, box.nu = relaxed.x, relaxed.nu * (form.mu < math.inf)
            if bound >= self._target or not variances.is_centred:
                break
            guessed = variances.estimate(relaxed.theta).squares
            ratios = np.divide(witness.squares, guessed, out=np.ones(form.size), where=guessed > 0)
            box.factors = np.clip(box.factors * np.nan_to_num(ratios), 1.0, 1e5)
            if attempt and relaxed.bound - bound < 0.1 * (self._target - bound):
                break
        if bound >= self._target:
            self._log.bound(witness, relaxed.nu)
            return None
        self._witness = witness
        self._mark(box, bound, witness, relaxed.nu)
        least = min(each.bound for each in self.open_boxes)
        self._prove(min(least - dual.target, self.level))
        self._cut(box, witness, relaxed.nu, region, self._coordinates, LEAST_CUT)
        yield
        return relaxed

    def _mark(self, box: DualBox, bound: float, witness: Witness, nu: float) -> None:
        box.bound = bound if math.isfinite(bound) else -math.inf
        box.leaf = (witness, nu) if self._dual.certifies else None

    def _probe(self, box: DualBox, relaxed: Relaxed, probe: Probe) -> Generator[None, None, bool]:
        """Cuts one end with the θ of a point near it. True if that closes the box."""
        coordinate, side, value = probe
        ends, start = (box.upper if side > 0 else box.lower), relaxed.x.flat[coordinate]
        for _ in range(2):
            if side * (ends.flat[coordinate] - value) <= 0:
                break
            trial = relaxed.pinned(coordinate, value)
            tolerance = PROBE_ACCURACY * (self._target - relaxed.bound)
            yield from trial.minimise(self._target, tolerance, PROBE_STEPS)
            self._other_work += trial.work
            region = Region(box.lower, box.upper, relaxed.box.radial)
            witness = self._dual.planes.proved(trial.variances, trial.theta, region, self.level)
            if _bound(witness, trial.nu, region) >= self._target:
                self._log.bound(witness, trial.nu)
                return True
            self._cut(box, witness, trial.nu, region, np.array([coordinate]), LEAST_PROBED_CUT)
            # The cut is a step of Newton's method. It is worth another if it ended far from here.
            reached, tried = ends.flat[coordinate] - start, value - start
            if abs(reached - tried) < 0.3 * abs(reached):
                break
            value = start + (0.8 * reached if abs(reached) < abs(tried) else (tried + reached) / 2)
        return False

    def _cut(
        self, box: DualBox, witness: Witness, nu: float, region: Region, among: Array, share: float
    ) -> None:
        found = cuts(witness.plane, nu, region, self._target, among, share)
        if len(found):
            self._log.bound(witness, nu, found)
            for ends, rows in ((box.upper, found[:, 1] > 0), (box.lower, found[:, 1] < 0)):
                ends.flat[found[rows, 0].astype(int)] = found[rows, 2]

    def _split(self, box: DualBox, relaxed: Relaxed) -> tuple[DualBox, DualBox]:
        """Where the chords give away most. The half that holds the point is visited first."""
        witness, widths = self._witness, box.upper - box.lower
        losses = witness.plane.concave * (relaxed.chord_gaps + WIDTH_SHARE * widths**2)
        if not losses.max() > 1e-3 * (self._target - box.bound):
            losses = widths * self._dual.planes.norms.reshape(widths.shape) + 1e-300 * widths
        i = int(np.argmax(losses))
        low, high = box.lower.flat[i], box.upper.flat[i]
        x = min(max(box.x.flat[i], low), high)
        value = ((low + high) / 2 + x) / 2
        size = max(abs(x), np.abs(self._dual.x).max())
        if low < 0 < high and min(-low, high) > 0.2 * (high - low):
            value = 0.0
        elif abs(value) > HUGE_RANGE * size > 0:
            value = math.copysign(math.sqrt(abs(value) * size), value)
        below, above = box, box.copy()
        below.upper.flat[i] = above.lower.flat[i] = value = min(max(value, low), high)
        for half in (below, above):
            region = Region(half.lower, half.upper, relaxed.box.radial)
            self._mark(half, _bound(witness, relaxed.nu, region), witness, relaxed.nu)
        self._log.split(i, 1.0 if x > value else -1.0, value)
        return (below, above) if x > value else (above, below)


def _bound(witness: Witness, nu: float, region: Region) -> float:
    blocks, size = region.lower.shape
    bound = bound_at(witness.plane, nu, region, np.empty(blocks), np.empty((blocks, 2 * size + 1)))
    return bound if math.isfinite(bound) else -math.inf
