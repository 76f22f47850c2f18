"""From spectra to sources and a power map."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.refinement import polish
from stls_engine.applications.reporting import run_fields
from stls_engine.applications.spectrum import advice, rivals
from stls_engine.applications.spectrum.area import Area
from stls_engine.applications.spectrum.fit import BandFit
from stls_engine.applications.spectrum.levels import Levels, measure
from stls_engine.applications.spectrum.path_loss import log_gain
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.applications.spectrum.result import PowerMap, Source, SpectrumResult
from stls_engine.applications.spectrum.search import BandSearch
from stls_engine.monitor import Monitor
from stls_engine.spec.result import Termination

_MAP_POINTS_PER_SIDE = 41  # the map's detail
_MOST_MAP_ENTRIES = 200_000  # over all bands; bounds the result's size


def run(stated: SpectrumProblem, monitor: Monitor) -> SpectrumResult:
    """In each band that stands out from the noise, the merged WSS-TLS solution starts a search
    over the number of sources, which are refined off the grid without a penalty."""
    problem = stated.as_measured()
    area = Area(problem)
    levels = measure(problem, area, monitor)

    def record(fits: dict[int, BandFit]) -> None:
        positions = np.vstack([fit.positions for fit in fits.values()])
        monitor.record(_unexplained(fits, levels), positions)

    search = BandSearch(problem, area, levels, monitor, record)
    fits = search.best_sources(problem.sources) if problem.sources else search.significant_sources()
    fits = dict(sorted(fits.items()))
    termination: Termination = monitor.stop_reason() or "converged"
    ties = {}
    for band, fit in fits.items():
        best, ties[band] = rivals.preferred(fit, monitor)
        fits[band], ending = polish(best, monitor, problem.options.tolerance)
        termination = ending if termination == "converged" else termination
    warnings = [*advice.about_absences(stated), *advice.about_input(problem, levels)]
    if termination == "converged" or not monitor.stop_reason():
        warnings += advice.about_answer(problem, fits)
        warnings += advice.about_ties(ties)
        warnings += advice.about_lone_sources(fits, np.flatnonzero(stated.is_present))
    return SpectrumResult(
        sources=tuple(_sources(problem, fits, levels.unit, stated.unit == "dB")),
        power_map=_power_map(area, fits, levels.unit),
        receivers=problem.receivers,
        absent_receivers=tuple(np.flatnonzero(~stated.is_present).tolist()),
        noise_floor=levels.unit * levels.floor,
        **run_fields(monitor, _unexplained(fits, levels), termination, warnings),
    )


def _unexplained(fits: dict[int, BandFit], levels: Levels) -> float:
    residual = levels.excess.copy()
    for band, fit in fits.items():
        residual[:, band] -= fit.received
    return float(np.sum(residual**2) / max(np.sum(levels.excess**2), 1e-300))


def _sources(
    problem: SpectrumProblem, fits: dict[int, BandFit], unit: float, in_db: bool
) -> Iterator[Source]:
    frequencies, columns = problem.column_frequencies(), problem.band_columns()
    for band, fit in fits.items():
        stds = fit.position_stds()
        for k in np.argsort(-fit.log_powers):
            yield Source(
                position=fit.positions[k],
                position_std=float(stds[k]),
                band=band,
                frequency=float(frequencies[columns[band]].mean()),
                power=float(unit * np.exp(fit.log_powers[k])),
                power_db=float(10 * (np.log(unit) + fit.log_powers[k]) / np.log(10))
                if in_db
                else None,
            )


def _power_map(area: Area, fits: dict[int, BandFit], unit: float) -> PowerMap:
    covered = np.vstack([area.box, *(fit.positions for fit in fits.values())])
    per_side = min(_MAP_POINTS_PER_SIDE, int(np.sqrt(_MOST_MAP_ENTRIES / max(len(fits), 1))))
    x, y = np.linspace(covered.min(axis=0), covered.max(axis=0), per_side).T.copy()
    # A pixel cannot show the unbounded peak of a power law, so it stops half a pixel away.
    nearest = max(x[1] - x[0], y[1] - y[0]) / 2 if area.law.kind == "power" else 0.0
    maps = []
    for fit in fits.values():
        ground = np.hypot(x[:, None] - fit.positions[:, 0], y[:, None, None] - fit.positions[:, 1])
        distances = np.maximum(np.hypot(ground, area.law.height), nearest)
        maps.append(unit * np.exp(log_gain(area.law, distances) + fit.log_powers).sum(axis=2))
    total = sum(maps, np.zeros((per_side, per_side)))
    return PowerMap(x=x, y=y, total=total, bands=tuple(fits), power=tuple(maps))
