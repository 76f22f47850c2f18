"""Finds how many sources one scene holds, and where."""

from dataclasses import replace

import numpy as np

from stls_engine.applications.doa.data import ROUNDING, energy
from stls_engine.applications.doa.fit import DirectionFit, empty_fit
from stls_engine.applications.doa.problem import DoaProblem, most_sources
from stls_engine.applications.doa.scene import Scene
from stls_engine.applications.doa.sidelobes import wide_starts
from stls_engine.applications.doa.significance import log_chance_of_error, log_chance_of_noise
from stls_engine.applications.doa.talkers import log_chance_across_bands
from stls_engine.applications.ladder import OrderLadder
from stls_engine.applications.refinement import inverse_diagonal
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_USUAL_LOOKAHEAD = 2  # further sources tried; all four trade speed against missing hidden ones
_WIDE_LOOKAHEAD = 2  # further still, where sidelobes mislead the greedy path
_DEEP_LOOKAHEAD = 7
_DEEPEST_LOOKAHEAD = 48
_CALIBRATION_ROUNDS = 4  # a limit
_SEED_NOISE = 0.1  # of the elements' errors; less trusts an exact fit of one snapshot more
_DOUBTFUL = -2.0  # a log probability above which noise alone is explanation enough
_CLIFF = 8  # times the noise, which the weakest of a crowd must exceed
_GAP = 3  # between neighbouring eigenvalues; coloured noise falls off more evenly


class DirectionSearch:
    """Holds the best fit so far, which further starts may improve."""

    fit: DirectionFit

    def __init__(
        self, problem: DoaProblem, scene: Scene, monitor: Monitor, earlier: list[DirectionFit]
    ) -> None:
        self._problem, self._monitor = problem, monitor
        self._chances: dict[tuple[DirectionFit, DirectionFit], float] = {}
        given, data, stds = problem.noise_std, scene.data, scene.error_stds
        self._given_variance = None if given is None else min(given / data.unit, 1e50) ** 2
        bands, elements, _ = data.Y.shape
        # What the elements' errors do to one sample, if all the power is signal.
        self._error_variance = float(np.vdot(stds, stds).real) / elements / data.looks / bands
        if len(stds):
            self._calibrate(scene, earlier)
        else:
            self._search(scene, earlier)

    @property
    def rungs(self) -> list[DirectionFit]:
        """The best fits of no source, one source, and so on up to those chosen."""
        return self._ladder.fits[: self.fit.order + 1]

    def rung(self, order: int) -> DirectionFit:
        """The best fit found of that many sources, or of the most that were tried."""
        return self._ladder.fits[min(order, len(self._ladder.fits) - 1)]

    def consider(self, directions: Array) -> None:
        """Tries the leading directions of a list as the sources."""
        counts = {min(self.fit.order + extra, len(directions)) for extra in (0, 1)} - {0}
        self._ladder.offer(self.fit.at(directions[:count]) for count in sorted(counts))
        self.fit = self._choose()

    def with_spares(self) -> DirectionFit:
        """Of a recording, a few more sources, since echoes may outweigh a weak talker."""
        if not self.fit.scene.data.is_wideband or not self.fit.order:
            return self.fit
        if self._problem.sources is None:
            return self.rung(self.fit.order + _USUAL_LOOKAHEAD)
        return self._ladder.with_order(self._problem.sources + _USUAL_LOOKAHEAD)

    def is_forced(self, fit: DirectionFit) -> bool:
        """Whether a given count has put a source where noise or an echo might have."""
        if self._problem.sources is None or not fit.order or fit.is_exact:
            return False
        fewer = self.rung(fit.order - 1).within(fit.scene)
        return self._log_chance(fewer, fit) > _DOUBTFUL

    def noise_variance(self, fit: DirectionFit) -> float:
        if self._given_variance is not None:
            return self._given_variance
        freedom = fit.scene.freedom(fit.order) * len(fit.band_misfits)
        if not fit.errors.size or not fit.order:
            return fit.unexplained / freedom
        # The element errors use up a degree of freedom each, as far as the data determine them.
        leeway = inverse_diagonal(fit.information()[0])[-fit.errors.size :]
        determined = np.sum(1 - fit.scene.error_weight * leeway)
        # One snapshot cannot tell them from noise; a made-up sample keeps the estimate above 0.
        seed = _SEED_NOISE * self._error_variance / fit.scene.data.looks
        return (fit.unexplained + seed) / (max(freedom - determined / 2, 0) + 1)

    def _search(self, scene: Scene, earlier: list[DirectionFit]) -> None:
        geometry, count = scene.geometry, self._problem.sources or 0
        elements = len(np.unique(geometry.layout.coordinates, axis=0))
        looks = scene.data.looks * len(scene.Y)
        most = max(most_sources(elements, looks, geometry.unknowns), count)
        empty = empty_fit(scene)
        self.components = _components(scene)
        self._ladder = OrderLadder(empty, most, self._monitor, self._record)
        self._ladder.offer(fit.within(scene) for fit in earlier)
        self.fit = self._choose()
        if not earlier:
            depth = count or self.fit.order + _WIDE_LOOKAHEAD + self._lookahead(self.fit)
            self._ladder.offer(wide_starts(empty, min(depth, most), self._monitor))
            self.fit = self._choose()

    def _record(self, fit: DirectionFit) -> None:
        if fit.order and fit.scene.whitener is None and fit.scene.ceiling is None:
            self._monitor.record(
                fit.unexplained, np.sort(fit.scene.geometry.angles(fit.directions))
            )

    def _choose(self) -> DirectionFit:
        if self._problem.sources is not None:
            return self._ladder.with_order(self._problem.sources)
        false_alarm = self._problem.false_alarm
        fit = self._ladder.significant(self._log_chance, false_alarm, self._lookahead)
        crowd = self.rung(self.components)
        return crowd if crowd.order > max(fit.order, 1) and _is_crowd(crowd) else fit

    def _log_chance(self, smaller: DirectionFit, larger: DirectionFit) -> float:
        if (smaller, larger) not in self._chances:
            data = larger.scene.data
            if data.is_wideband:
                chance = log_chance_across_bands(smaller, larger)
            else:
                chance = log_chance_of_noise(smaller, larger, self._given_variance)
                # In one snapshot the model's error is noise like any other.
                if chance < _DOUBTFUL and data.looks > 1 and not larger.is_exact:
                    chance = max(chance, log_chance_of_error(smaller, larger))
            self._chances[smaller, larger] = chance
        return self._chances[smaller, larger]

    def _lookahead(self, fit: DirectionFit) -> int:
        least = self.components - fit.order
        if fit.scene.data.is_wideband:
            return max(least, _USUAL_LOOKAHEAD)
        if fit.unexplained / fit.scene.freedom(fit.order) < 1.2 * fit.scene.data.least_noise():
            return 1
        if self._given_variance is not None:
            return max(least, 1)
        is_well_seen = fit.scene.data.looks > len(fit.gains) > 2 * _DEEP_LOOKAHEAD
        if fit.unexplained < 0.5 or is_well_seen:
            return max(least, _USUAL_LOOKAHEAD)
        # Many sources of like power pass for noise until nearly all are fitted.
        depth = min(len(fit.gains) // 2, _DEEPEST_LOOKAHEAD) // fit.scene.data.looks
        return max(least, depth, _DEEP_LOOKAHEAD)

    def _calibrate(self, scene: Scene, earlier: list[DirectionFit]) -> None:
        """Weighs the elements' errors against the noise, whose level depends on the fit in turn."""
        variance = self._error_variance if self._given_variance is None else self._given_variance
        for _ in range(_CALIBRATION_ROUNDS):
            variance = max(variance, ROUNDING * self._error_variance)
            self._search(replace(scene, error_weight=variance / 2), earlier)
            earlier = self.rungs[1:]
            previous, variance = variance, self.noise_variance(self.fit)
            if self._monitor.stop_reason() or previous / 2 <= variance <= 2 * previous:
                return


def _is_crowd(fit: DirectionFit) -> bool:
    """Whether independent sources of like power stand far above the rest. Until the last of them
    is fitted, each passes for coloured noise; but that has no such cliff."""
    residual = fit.residual
    if residual.fresh_looks < residual.elements:
        return False
    strongest, weakest = residual.signal_energies[:, [0, -1]].T.clip(1e-300)
    cliff = np.median(weakest / residual.noise_variance) / fit.scene.data.looks
    is_explained = residual.echoed_energies.sum() < 0.1 * residual.signal_energies.sum()
    return bool(is_explained and cliff > max(_CLIFF, np.median(strongest / weakest)))


def _components(scene: Scene) -> int:
    """How many eigenvalues lie above the last clear gap: that many sources may hide one another."""
    energies = np.linalg.svdvals(scene.Y) ** 2 if scene.whitener is not None else energy(scene.Y.mT)
    energies = energies[:, : max(scene.data.looks // 2, 1)].clip(1e-300)
    gaps = np.flatnonzero(np.median(energies[:, :-1] / energies[:, 1:], axis=0) > _GAP)
    return min(int(gaps.max(initial=-1)) + 1, _DEEPEST_LOOKAHEAD)
