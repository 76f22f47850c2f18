"""From snapshots, a covariance or a recording to sources."""

from dataclasses import replace
from typing import Any

import numpy as np

from stls_engine.applications.doa import advice, pruning
from stls_engine.applications.doa.adaptation import Adaptation
from stls_engine.applications.doa.data import Snapshots, from_covariance, from_snapshots
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.layout import azimuths_and_elevations
from stls_engine.applications.doa.noise import with_coloured_error, with_even_bands
from stls_engine.applications.doa.powers import mean_squares, without_noise
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.applications.doa.result import DoaResult
from stls_engine.applications.doa.search import DirectionSearch
from stls_engine.applications.doa.sparse import estimate_on_grid
from stls_engine.applications.doa.spectra import spectra
from stls_engine.applications.doa.uncertainty import angle_stds, error_axes, sky_stds
from stls_engine.applications.doa.wideband import from_signals
from stls_engine.applications.refinement import polish
from stls_engine.applications.reporting import run_fields
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import Termination

_MOST_POWER = 2  # times the data's; only sources that cancel one another have more
_RESOLVED = 5  # standard errors between them
_STIFFENINGS = 24  # a limit; each triples the prior that keeps sources apart


def run(stated: DoaProblem, monitor: Monitor) -> DoaResult:
    """A greedy pilot fit shows the noise, the model's error and bad elements, and so gives λ. The
    merged WSS-TLS solution then competes with it, and the best significant sources are refined
    without a penalty."""
    problem, numbers = stated.as_measured(), stated.element_rows
    data = _read(problem, monitor)
    if is_silent := not data.Y.any():
        problem = replace(problem, sources=None)
    adapted = Adaptation(problem, data, monitor)
    search, data = adapted.search, adapted.search.fit.scene.data
    lambda_ = None if problem.lambda_ is None else problem.lambda_ / data.unit
    on_grid = estimate_on_grid(
        search.fit, search.noise_variance(search.fit), lambda_, problem.false_alarm, monitor
    )
    search.consider(on_grid.directions)
    fit, doubts = _pruned(problem, search, monitor)
    fit, termination = _refined(fit, search, monitor, problem.options.tolerance)

    fit = fit.within(replace(fit.scene, ceiling=None, band_floor=0.0))
    powers, objective = mean_squares(fit)
    powers = without_noise(fit, powers)
    order = np.argsort(fit.directions[:, 0] if problem.is_line else -powers)
    fit, powers = fit.at(fit.directions[order]), powers[order]
    axes = error_axes(fit, search.noise_variance(fit))
    amplitudes = np.sqrt(powers)
    if problem.snapshots is not None:
        amplitudes = _amplitudes_at_origin(fit, problem.snapshots[adapted.kept])
        powers = powers * problem.snapshots.reshape(len(problem.snapshots), -1).any(axis=0).mean()
    plain = fit.within(replace(fit.scene, whitener=None))
    gains = np.zeros(len(problem.samples), complex)
    gains[adapted.kept] = fit.gains
    faults = {int(numbers[row]): fault for row, fault in adapted.faults.items()}
    warnings = [*advice.about_input(problem, fit.scene, numbers), *advice.about_elements(faults)]
    if adapted.swaps:
        warnings.append(advice.about_swaps(adapted.swaps, problem.is_line, numbers))
    if not is_silent and termination == "converged":
        if adapted.distance is not None:
            warnings.append(advice.about_nearness(adapted.distance))
        warnings += advice.about_answer(problem, fit, axes, doubts)
    spectrum, sky = spectra(fit, on_grid.energy)
    return DoaResult(
        **_angles(fit, axes),
        amplitudes=amplitudes,
        powers=powers,
        spectrum=spectrum,
        sky=sky,
        model_error=_model_error(plain),
        bad_elements=tuple(sorted(faults)),
        band=data.recording.frequency * np.array([data.ratios.min(), 1])
        if data.recording
        else None,
        noise_std=problem.noise_std or _noise_std(plain, search, objective),
        lambda_=problem.lambda_ or data.unit * on_grid.lambda_,
        element_gains=gains if problem.gain_std or problem.phase_std_deg else None,
        **run_fields(monitor, objective, termination, warnings),
    )


def _read(problem: DoaProblem, monitor: Monitor) -> Snapshots:
    if problem.covariance is not None:
        return from_covariance(problem.covariance, problem.snapshot_count)
    if problem.snapshots is not None:
        return from_snapshots(problem.snapshots.reshape(len(problem.snapshots), -1))
    return from_signals(problem, monitor)


def _pruned(
    problem: DoaProblem, search: DirectionSearch, monitor: Monitor
) -> tuple[DirectionFit, advice.Doubts]:
    fit = search.with_spares()
    ghosts, ties = fit.directions[:0], list[Array]()
    if is_wideband := fit.scene.data.is_wideband:
        fit = pruning.without_echoes(fit, problem.sources, problem.false_alarm, monitor)
        if fit.order:
            fit = fit.within(with_coloured_error(fit))
            fit = fit.within(with_even_bands(fit))
    elif problem.sources is None and fit.order:
        whole, ghosts = pruning.without_ghosts(
            fit.within(replace(fit.scene, ceiling=None)), monitor
        )
        fit = whole.within(fit.scene)
    if fit.order and (is_wideband or fit.scene.geometry.unknowns > 1):
        fit, ties = pruning.preferred(fit, monitor)
    return fit, advice.Doubts(ghosts, ties, search.is_forced(fit))


def _refined(
    fit: DirectionFit, search: DirectionSearch, monitor: Monitor, tolerance: float
) -> tuple[DirectionFit, Termination]:
    """Sources that cancel one another are pushed apart, unless the data clearly show them so."""
    for _ in range(_STIFFENINGS):
        fit, termination = polish(fit, monitor, tolerance)
        if fit.order < 2 or termination != "converged":
            break
        whole = fit.within(replace(fit.scene, ceiling=None))
        data, geometry = whole.scene.data, whole.scene.geometry
        if mean_squares(whole)[0].max() <= _MOST_POWER * data.unit**2 / data.looks / len(fit.gains):
            break
        gaps = geometry.separation(fit.directions[:, None], fit.directions) + 1e9 * np.eye(
            fit.order
        )
        doubts = geometry.separation(
            error_axes(whole, search.noise_variance(whole)), np.zeros(1)
        ).max(axis=1)
        if whole.residual.is_ideal and (gaps.min(axis=1) > _RESOLVED * doubts).all():
            break
        fit = fit.within(replace(fit.scene, repulsion=3 * fit.scene.repulsion))
    return fit, termination


def _noise_std(plain: DirectionFit, search: DirectionSearch, objective: float) -> float:
    data, residual = plain.scene.data, plain.residual
    if data.is_wideband:
        return data.unit * float(np.sqrt(objective / data.looks / residual.dimensions))
    is_ideal = residual.has_exact_elements
    return data.unit * float(
        np.sqrt(search.noise_variance(plain) if is_ideal else residual.noise_variance[0])
    )


def _model_error(plain: DirectionFit) -> float | None:
    if not plain.order or plain.residual.fresh_freedom < 1:
        return None
    return float(np.sqrt(np.median(plain.residual.error_variance)))


def _angles(fit: DirectionFit, axes: Array) -> dict[str, Any]:
    geometry, directions = fit.scene.geometry, fit.directions
    if geometry.layout.is_along_x:
        stds = angle_stds(geometry, directions, axes)
        return {"angles_deg": geometry.angles(directions), "angle_std_deg": stds}
    azimuths, elevations = azimuths_and_elevations(geometry.layout.unit_vectors(directions))
    azimuth_stds, elevation_stds = sky_stds(geometry, directions, axes)
    if geometry.unknowns == 1:  # the source may be anywhere on a cone around the line
        is_upright = abs(geometry.layout.axes[0, 2]) > 0.99
        (azimuth_stds if is_upright else elevation_stds)[:] = 180 if is_upright else 90
    return {
        "angles_deg": azimuths,
        "angle_std_deg": azimuth_stds,
        "azimuths_deg": azimuths,
        "azimuth_std_deg": azimuth_stds,
        "elevations_deg": elevations,
        "elevation_std_deg": elevation_stds,
    }


def _amplitudes_at_origin(fit: DirectionFit, snapshots: Array) -> Array:
    geometry, layout = fit.scene.geometry, fit.scene.geometry.layout
    leads = layout.unit_vectors(fit.directions) @ layout.centre
    amplitudes = fit.amplitudes_of(snapshots.reshape(len(snapshots), -1))[0]
    amplitudes *= np.exp(-2j * np.pi * geometry.phase_sign * leads)[:, None]
    return amplitudes[:, 0] if snapshots.ndim == 1 else amplitudes
