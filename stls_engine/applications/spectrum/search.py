"""Finds how many sources each band holds, and where."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from scipy import special

from stls_engine.applications.ladder import OrderLadder
from stls_engine.applications.spectrum.area import Area
from stls_engine.applications.spectrum.checks import UNKNOWNS_PER_SOURCE
from stls_engine.applications.spectrum.fit import Band, BandFit
from stls_engine.applications.spectrum.levels import Levels, log_chance
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.applications.spectrum.sparse import starts_from_grid
from stls_engine.monitor import Monitor

_FIRST_GAIN_STD = 0.2  # only a start, where the data are to show it
_LEAST_GAIN_STD = 1e-6  # keeps the weights finite
_LOOKAHEAD = 2  # further sources tried; trades speed against missing hidden ones
_PLAUSIBLE = 0.1  # the chance at which a residual passes for the errors; less assumes larger ones
_GRID_STARTS = 6  # the most sources that the grid proposes; tunes speed
_WELL_KNOWN_NOISE = 30  # degrees of freedom


class BandSearch:
    """Fits are kept by band; a band without a source has none."""

    def __init__(
        self,
        problem: SpectrumProblem,
        area: Area,
        levels: Levels,
        monitor: Monitor,
        on_change: Callable[[dict[int, BandFit]], None],
    ) -> None:
        self._problem, self._area, self._levels, self._monitor = problem, area, levels, monitor
        self._on_change = on_change
        self._log_chances = levels.log_chances(area)
        # The risk is shared: by all bands for a first source, by the clear ones for further ones.
        self._is_clear = self._log_chances < math.log(problem.false_alarm / len(self._log_chances))
        clear_bands = max(int(self._is_clear.sum()), 1)
        self._false_alarm = problem.false_alarm / clear_bands
        self._first_source_handicap = math.log(len(self._log_chances) / clear_bands)
        self._most = len(area.receivers) // UNKNOWNS_PER_SOURCE

    def significant_sources(self) -> dict[int, BandFit]:
        fits: dict[int, BandFit] = {}
        for index in self._bands_by_promise():
            if self._monitor.stop_reason():
                break
            if not self._is_clear[index] and self._levels.freedom >= _WELL_KNOWN_NOISE:
                continue
            ladder = self._ladder(self._band(index))
            fit = self._significant(index, ladder)
            if fit.order:
                fit = self._significant(index, self._reweighted(ladder, fit))
            if fit.order:
                fits[index] = fit
                self._on_change(fits)
        return fits

    def best_sources(self, count: int) -> dict[int, BandFit]:
        """Gives each source in turn to the band where it is least likely to be noise."""
        ladders = {i: self._ladder(self._band(i)) for i in self._bands_by_promise()[:count]}
        fits: dict[int, BandFit] = {}
        for _ in range(count):
            offers = []
            for index, ladder in ladders.items():
                order = fits[index].order if index in fits else 0
                if (larger := ladder.with_order(order + 1)).order > order:
                    smaller = ladder.fits[order]
                    chance = self._log_chance(index, smaller, larger)
                    offers.append((chance, larger.cost - smaller.cost, index, larger))
            if not offers:
                break
            *_, index, fit = min(offers)
            fits[index] = fit
            self._on_change(fits)
        for index, fit in fits.items():
            fit = ladders[index].with_order(fit.order)
            fits[index] = self._reweighted(ladders[index], fit).with_order(fit.order)
        return fits

    def _bands_by_promise(self) -> list[int]:
        excess = self._levels.excess
        strengths = (excess / self._levels.noise_std).max(axis=0)
        return [int(i) for i in np.lexsort([-strengths, self._log_chances]) if strengths[i] > 0]

    def _band(self, index: int) -> Band:
        levels, gain_std = self._levels, self._gain_std(index, unknown=_FIRST_GAIN_STD)
        return Band(self._area, levels.excess[:, index], levels.noise_std[:, index], gain_std)

    def _gain_std(self, index: int, unknown: float) -> float:
        """With the periodogram's own error, which is the same share of a signal as of the floor."""
        floor, given = self._levels.floor, self._problem.gain_std
        share = np.median(self._levels.noise_std[:, index] / floor) if floor.min() > 1e-50 else 0
        total = math.hypot(unknown if given is None else given, min(share, 1))
        return max(total, _LEAST_GAIN_STD)

    def _ladder(self, band: Band) -> OrderLadder[BandFit]:
        ladder = OrderLadder(band.empty_fit(), self._most, self._monitor)
        if not self._monitor.stop_reason():
            ladder.offer(islice(starts_from_grid(band, self._monitor), _GRID_STARTS))
        return ladder

    def _reweighted(self, ladder: OrderLadder[BandFit], fit: BandFit) -> OrderLadder[BandFit]:
        """The same search, with the gain errors that the residual of `fit` shows."""
        if self._problem.gain_std is not None or fit.freedom < 1 or fit.is_exact:
            return ladder
        gain_std = _plausible_gain_std(fit)
        if 0.5 < gain_std / fit.band.gain_std < 2:
            return ladder
        band = replace(fit.band, gain_std=gain_std)
        again = OrderLadder(band.empty_fit(), self._most, self._monitor)
        again.offer(band.fit(old.positions, old.log_powers) for old in ladder.fits[1:])
        return again

    def _significant(self, index: int, ladder: OrderLadder[BandFit]) -> BandFit:
        def lookahead(fit: BandFit) -> int:
            return 0 if fit.order and self._leaves_only_noise(index, fit) else _LOOKAHEAD

        return ladder.significant(partial(self._log_chance, index), self._false_alarm, lookahead)

    def _log_chance(self, index: int, smaller: BandFit, larger: BandFit) -> float:
        by_fit = self._log_chance_of_gain(smaller, larger)
        if smaller.order:
            return by_fit
        return min(by_fit, self._log_chances[index]) + self._first_source_handicap

    def _log_chance_of_gain(self, smaller: BandFit, larger: BandFit) -> float:
        drop, receivers = smaller.cost - larger.cost, len(self._area.receivers)
        if smaller.is_exact or drop <= 0:
            return 0.0
        given, noise_freedom = self._problem.gain_std, self._levels.freedom
        if given is not None and (given or noise_freedom):
            return float(log_chance(drop, noise_freedom or math.inf, receivers))
        if larger.freedom < 1:
            return 0.0
        variance = max(larger.cost, 1e-6 * larger.band.exact_cost) / larger.freedom
        return float(log_chance(drop / variance, larger.freedom, receivers))

    def _leaves_only_noise(self, index: int, fit: BandFit) -> bool:
        """Whether the errors that are known to be there account for the whole residual."""
        cost = _cost_with(fit, self._gain_std(index, unknown=0.0))
        return fit.freedom < 1 or cost <= special.chdtri(fit.freedom, _PLAUSIBLE)


def _cost_with(fit: BandFit, gain_std: float) -> float:
    return replace(fit.band, gain_std=gain_std).fit(fit.positions, fit.log_powers).cost


def _plausible_gain_std(fit: BandFit) -> float:
    """An upper estimate, since one that is too low would turn fading into sources."""
    from scipy import optimize  # slow to import, and needed only here

    low_cost = special.chdtri(fit.freedom, 1 - _PLAUSIBLE)

    def surplus(log_std: float) -> float:
        return _cost_with(fit, math.exp(log_std)) - low_cost

    least, most = math.log(_LEAST_GAIN_STD), math.log(2.0)
    if surplus(least) <= 0 or surplus(most) >= 0:
        return math.exp(least if surplus(least) <= 0 else most)
    return math.exp(optimize.brentq(surplus, least, most, xtol=0.05))
