"""Finds how many sources there are, and where."""

from dataclasses import replace
from functools import partial

import numpy as np

from stls_engine.applications.doa.data import ROUNDING, Snapshots
from stls_engine.applications.doa.fit import DirectionFit, Scene
from stls_engine.applications.doa.geometry import Geometry, degrees
from stls_engine.applications.doa.problem import DoaProblem, most_sources
from stls_engine.applications.doa.sidelobes import wide_starts
from stls_engine.applications.doa.significance import log_chance
from stls_engine.applications.ladder import OrderLadder
from stls_engine.applications.refinement import inverse_diagonal
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_USUAL_LOOKAHEAD = 2
_WIDE_LOOKAHEAD = 2  # further still, where sidelobes mislead the greedy path
_DEEP_LOOKAHEAD = 7
_DEEPEST_LOOKAHEAD = 48
_CALIBRATION_ROUNDS = 4
_NEGLIGIBLE_ERROR = 1e-8
_SEED_NOISE = 0.1


class DirectionSearch:
    """Holds the best fit so far, which further starts may improve."""

    fit: DirectionFit

    def __init__(self, problem: DoaProblem, data: Snapshots, monitor: Monitor) -> None:
        self._problem, self._monitor = problem, monitor
        given = problem.noise_std
        self._given_variance = None if given is None else min(given / data.unit, 1e50) ** 2
        stds = np.array([problem.gain_std, 1j * np.radians(problem.phase_std_deg)])
        scene = Scene(Geometry(problem), data, stds[np.abs(stds) > _NEGLIGIBLE_ERROR])
        # What the elements' errors do to one sample, if all the power is signal.
        self._error_variance = float(np.vdot(stds, stds).real) / len(data.Y) / data.looks
        if len(scene.error_stds):
            self._calibrate(scene)
        else:
            self._search(scene, [])

    def consider(self, sines: Array) -> None:
        """Tries the leading directions of a list as the sources."""
        counts = {min(self.fit.order + extra, len(sines)) for extra in (0, 1)} - {0}
        self._ladder.offer(self.fit.at(sines[:count]) for count in sorted(counts))
        self.fit = self._choose()

    def noise_variance(self, fit: DirectionFit) -> float:
        if self._given_variance is not None:
            return self._given_variance
        if not fit.errors.size or not fit.order:
            return fit.unexplained / fit.freedom
        # The element errors use up a degree of freedom each, as far as the data determine them.
        leeway = inverse_diagonal(fit.information()[0])[fit.order :]
        determined = np.sum(1 - fit.scene.error_weight * leeway)
        # One snapshot cannot tell them from noise; a made-up sample keeps the estimate above 0.
        seed = _SEED_NOISE * self._error_variance / fit.scene.data.looks
        spare = max(fit.freedom - determined / 2, 0)
        return (fit.unexplained + seed) / (spare + 1)

    def _search(self, scene: Scene, earlier: list[DirectionFit]) -> None:
        elements = len(np.unique(scene.geometry.positions))
        most = most_sources(elements, scene.data.looks)
        most = max(most, self._problem.sources or 0)
        empty = scene.empty_fit()
        self._ladder = OrderLadder(empty, most, self._monitor, self._record)
        self._ladder.offer(DirectionFit(scene, fit.sines, fit.errors) for fit in earlier)
        self.fit = self._choose()
        if not earlier:
            depth = self._problem.sources or self.fit.order + _WIDE_LOOKAHEAD + self._lookahead(
                self.fit
            )
            self._ladder.offer(wide_starts(empty, min(depth, most), self._monitor))
            self.fit = self._choose()

    def _record(self, fit: DirectionFit) -> None:
        if fit.order:
            self._monitor.record(fit.unexplained, degrees(np.sort(fit.sines)))

    def _choose(self) -> DirectionFit:
        if self._problem.sources is not None:
            return self._ladder.with_order(self._problem.sources)
        chance = partial(log_chance, noise_variance=self._given_variance)
        return self._ladder.significant(chance, self._problem.false_alarm, self._lookahead)

    def _lookahead(self, fit: DirectionFit) -> int:
        if self._given_variance is not None:
            return 1
        if fit.unexplained / fit.freedom < 1.2 * fit.scene.data.least_noise():
            return 1
        if fit.unexplained < 0.5:
            return _USUAL_LOOKAHEAD
        # Many sources of like power pass for noise until nearly all are fitted.
        depth = min(len(fit.gains) // 2, _DEEPEST_LOOKAHEAD) // fit.scene.data.looks
        return max(depth, _DEEP_LOOKAHEAD)

    def _calibrate(self, scene: Scene) -> None:
        """Weighs the elements' errors against the noise, whose level depends on the fit in turn."""
        variance = self._error_variance if self._given_variance is None else self._given_variance
        earlier: list[DirectionFit] = []
        for _ in range(_CALIBRATION_ROUNDS):
            variance = max(variance, ROUNDING * self._error_variance)
            self._search(replace(scene, error_weight=variance / 2), earlier)
            earlier = self._ladder.fits[1 : self.fit.order + 1]
            previous, variance = variance, self.noise_variance(self.fit)
            if self._monitor.stop_reason() or previous / 2 <= variance <= 2 * previous:
                return
