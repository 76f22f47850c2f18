"""From snapshots to sources."""

from dataclasses import replace

import numpy as np

from stls_engine.applications.doa import advice
from stls_engine.applications.doa.data import compress
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import degrees
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.applications.doa.result import AngularSpectrum, DoaResult
from stls_engine.applications.doa.search import DirectionSearch
from stls_engine.applications.doa.sparse import estimate_on_grid
from stls_engine.applications.refinement import inverse_diagonal, polish
from stls_engine.applications.reporting import run_fields
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array


def run(problem: DoaProblem, monitor: Monitor) -> DoaResult:
    """A greedy pilot fit gives the noise level, and so λ. The merged WSS-TLS solution then
    competes with it, and the best significant sources are refined without a penalty."""
    snapshots = problem.snapshots.reshape(len(problem.snapshots), -1)
    data = compress(snapshots)
    if is_silent := not data.Y.any():
        problem = replace(problem, sources=None)
    search = DirectionSearch(problem, data, monitor)
    lambda_ = None if problem.lambda_ is None else problem.lambda_ / data.unit
    on_grid = estimate_on_grid(
        search.fit, search.noise_variance(search.fit), lambda_, problem.false_alarm, monitor
    )
    search.consider(on_grid.sines)
    fit, termination = polish(search.fit, monitor, problem.options.tolerance)
    fit = fit.at(np.sort(fit.sines))

    geometry, variance = fit.scene.geometry, search.noise_variance(fit)
    sine_stds = _sine_stds(fit, variance)
    amplitudes = _amplitudes_at_origin(fit, snapshots)
    power_unit = data.unit**2 / data.looks
    warnings = list(advice.about_input(problem, geometry))
    if not is_silent and termination == "converged":
        warnings += advice.about_answer(problem, fit, sine_stds)
    return DoaResult(
        angles_deg=degrees(fit.sines),
        angle_std_deg=(degrees(fit.sines + sine_stds) - degrees(fit.sines - sine_stds)) / 2,
        amplitudes=amplitudes[:, 0] if problem.snapshots.ndim == 1 else amplitudes,
        powers=np.mean(np.abs(amplitudes) ** 2, axis=1),
        spectrum=AngularSpectrum(
            grid_deg=degrees(geometry.grid).round(10),
            power=power_unit * on_grid.energy,
            beamformer=power_unit * on_grid.beamformer,
        ),
        noise_std=problem.noise_std or float(data.unit * np.sqrt(variance)),
        lambda_=problem.lambda_ or data.unit * on_grid.lambda_,
        element_gains=fit.gains if problem.gain_std or problem.phase_std_deg else None,
        **run_fields(monitor, fit.unexplained, termination, warnings),
    )


def _sine_stds(fit: DirectionFit, noise_variance: float) -> Array:
    if fit.order == 0:
        return np.empty(0)
    # With element errors, H holds their prior at the noise level that it was weighed against.
    variance = 2 * fit.scene.error_weight or noise_variance
    bound = np.sqrt(variance / 2 * inverse_diagonal(fit.information()[0])[: fit.order])
    # Fitted amplitudes also hold noise, which says nothing about the direction.
    noise_shares = fit.scene.data.looks * noise_variance / fit.own_energies().clip(1e-300)
    return bound / np.maximum(1 - noise_shares, 0.1)


def _amplitudes_at_origin(fit: DirectionFit, snapshots: Array) -> Array:
    geometry = fit.scene.geometry
    to_origin = np.exp(-1j * geometry.phase_per_sine * geometry.centre * fit.sines)
    return to_origin[:, None] * fit.amplitudes_of(snapshots)
