"""Searches again whenever a fit shows that the array or its noise is not what was assumed."""

from dataclasses import replace
from functools import partial

import numpy as np

from stls_engine.applications.doa import channels, elements
from stls_engine.applications.doa.data import Snapshots
from stls_engine.applications.doa.fit import DirectionFit, empty_fit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.layout import layout_of
from stls_engine.applications.doa.line import Line
from stls_engine.applications.doa.nearness import one_near_source
from stls_engine.applications.doa.noise import with_ceiling, with_coloured_noise
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.applications.doa.scene import Scene
from stls_engine.applications.doa.search import DirectionSearch
from stls_engine.applications.doa.sky import Sky
from stls_engine.applications.doa.wavefronts import Swap, swaps
from stls_engine.applications.refinement import sketch
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_NEGLIGIBLE_ERROR = 1e-8  # a smaller `gain_std` or phase error is taken as none
_ELEMENT_ROUNDS = 8  # searches for bad elements; trades speed against finding them all
_NOISE_ROUNDS = 2  # the same, for the kind of noise
_LOW_RUNGS = 4  # the small counts that are tried again in coloured noise; tunes speed
_MUCH, _LITTLE = 0.6, 0.15  # of the unevenness that white noise leaves unexplained


class Adaptation:
    """`search` is the last one, on the `kept` elements; `faults` says what ails the rest."""

    def __init__(self, problem: DoaProblem, data: Snapshots, monitor: Monitor) -> None:
        self._problem, self._data, self._monitor = problem, data, monitor
        self._positions = problem.positions_at(data.recording.frequency if data.recording else None)
        self.kept = np.arange(len(self._positions))
        self.faults: dict[int, str] = {}
        self.distance: float | None = None  # of a near source, in wavelengths
        zeros = np.flatnonzero(~problem.samples.reshape(len(self.kept), -1).any(axis=1))
        self._leave_out(dict.fromkeys(zeros.tolist(), elements.SILENT))
        if problem.signals is not None and data.Y.any():
            signals = problem.signals[self.kept] if len(zeros) else problem.signals
            self._leave_out(channels.faults(signals, data.of_elements(self.kept)))
        self.swaps = self._mend_swap() if data.is_wideband else []  # the first was undone
        is_heard = data.is_wideband and data.Y.any()
        for rounds_left in reversed(range(_ELEMENT_ROUNDS)):
            scene = self._scene(self.kept)
            witnesses = self._search_recording(scene) if is_heard else self._search(scene)
            if monitor.stop_reason() or not rounds_left:
                break
            if not self._leave_out(self._faults(witnesses)):
                break
        if is_heard:
            return
        self._adapt_to_nearness()
        for _ in range(_NOISE_ROUNDS * (self.distance is None)):
            if monitor.stop_reason() or not self._adapt_to_noise():
                break

    def _scene(self, kept: Array) -> Scene:
        problem, data = self._problem, self._data.of_elements(kept)
        layout = layout_of(self._positions[kept])
        geometry: Geometry
        if layout.rank == 1:
            geometry = Line(layout, data.ratios, problem.phase_sign, problem.grid_deg)
        else:
            geometry = Sky(layout, data.ratios, problem.phase_sign)
        stds = np.array([problem.gain_std, 1j * np.radians(problem.phase_std_deg)])
        return Scene(geometry, data, stds[np.abs(stds) > _NEGLIGIBLE_ERROR])

    def _mend_swap(self) -> list[Swap]:
        if found := swaps(self._scene(self.kept), self.kept):
            pair = found[0].elements
            self._positions[pair] = self._positions[pair[::-1]]
        return found

    def _independent_sources(self) -> int:
        """How many sources the data show without any steering vector."""
        search = self.search
        return search.components if search.fit.scene.data.looks > 3 else 1

    def _search(self, scene: Scene) -> list[DirectionFit]:
        """Returns the fits that may show a bad element, which may have been fitted as several
        coherent sources, or have hidden one."""
        self.search = DirectionSearch(self._problem, scene, self._monitor, [])
        fit, independent = self.search.fit, self._independent_sources()
        fits = [] if fit.is_exact else [fit]
        is_doubtful = fit.order > independent + (fit.scene.data.looks <= 3)
        if independent and (is_doubtful or not fit.residual.is_ideal):
            orders = independent, independent - 1
            fits += [self.search.rung(k) for k in orders if k and k != fit.order]
        return fits

    def _search_recording(self, scene: Scene) -> list[DirectionFit]:
        """The same. The strongest source shows the noise well enough; but in few frames, the other
        sources would pass for its errors."""
        pilot = DirectionSearch(replace(self._problem, sources=1), scene, self._monitor, [])
        coloured = with_coloured_noise(pilot.fit)
        self.search = DirectionSearch(self._problem, coloured, self._monitor, pilot.rungs[1:])
        fit, count = self.search.fit, len(self.kept)
        fits = [pilot.fit] if fit.order < 2 or scene.data.looks > 2 * count else []
        if 1 < fit.order < count - 2:
            fits.append(sketch(fit.within(pilot.fit.scene), self._monitor))
        return [each for each in fits if not each.is_exact]

    def _faults(self, witnesses: list[DirectionFit]) -> dict[int, str]:
        for each in witnesses:
            if each.errors.size:  # fitted gains would absorb a fault
                each = empty_fit(replace(each.scene, error_stds=np.empty(0))).at(each.directions)
            if found := elements.faults(each, partial(self._refit, each)):
                return found
        return {}

    def _refit(self, fit: DirectionFit, rows: Array) -> DirectionFit:
        geometry, data = fit.scene.geometry.of_elements(rows), fit.scene.data.of_elements(rows)
        start = empty_fit(replace(fit.scene, geometry=geometry, data=data)).at(fit.directions)
        return sketch(start, self._monitor)

    def _adapt_to_nearness(self) -> None:
        fit = self.search.fit
        if self._problem.sources or self._independent_sources() > 1 or self._monitor.stop_reason():
            return
        if fit.order > 1 + fit.residual.is_ideal and (found := one_near_source(fit)):
            near, self.distance = found
            problem = replace(self._problem, sources=1)
            self.search = DirectionSearch(problem, near.scene, self._monitor, [near])

    def _leave_out(self, faults: dict[int, str]) -> bool:
        """By row of the kept elements; none, if the rest could not find the sources."""
        kept = np.delete(self.kept, list(faults))
        places = len(np.unique(self._positions[kept], axis=0))
        if not faults or places <= (self._problem.sources or 1):
            return False
        self.faults |= {int(self.kept[row]): fault for row, fault in faults.items()}
        self.kept = kept
        return True

    def _adapt_to_noise(self) -> bool:
        """Whether the search has changed enough to look again."""
        before = self.search.fit
        if before.is_exact or before.residual.fresh_looks < 2:
            return False
        fit = before.within(replace(before.scene, ceiling=None))
        if self._problem.noise_std is None:
            if (simpler := self._simpler_in_coloured_noise()) is not None:
                fit = simpler
            elif not fit.residual.is_ideal:
                fit = fit.within(with_coloured_noise(fit))
        scene = with_ceiling(fit)
        if scene.whitener is scene.ceiling is before.scene.whitener is before.scene.ceiling:
            return False
        self.search = DirectionSearch(self._problem, scene, self._monitor, self.search.rungs[1:])
        # With more sources the noise would be estimated lower, and so admit still more.
        return self.search.fit.order < before.order or (
            self.search.fit.order > before.order and scene.whitener is None
        )

    def _simpler_in_coloured_noise(self) -> DirectionFit | None:
        """Diffuse noise passes for a row of sources. Fewer may then explain nearly as much."""
        *lower, fit = self.search.rungs
        if self._problem.sources or fit.scene.whitener is not None:
            return None
        # Unless it leaves few dimensions, the fit has been tested and is hard to beat.
        share, found = _MUCH if fit.residual.dimensions < 3 else _LITTLE, []
        for rung in lower[:_LOW_RUNGS] if fit.order > 1 else ():
            coloured = rung.within(with_coloured_noise(rung))
            if coloured.residual.unevenness < share * rung.residual.unevenness:
                found.append(coloured)
        return min(found, key=lambda each: each.residual.unevenness, default=None)
