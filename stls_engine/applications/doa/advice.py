"""Warnings about a direction-finding problem and its answer."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry, degrees
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.spec.arrays import Array

_WEAK = 0.03  # of the strongest source's energy; errors of 10% and 8° scatter that much in all
_CROWDED = 0.1  # wavelengths between elements; real arrays are seldom so dense


def about_input(problem: DoaProblem, geometry: Geometry) -> Iterator[str]:
    if (period := geometry.alias_period()) is not None:
        low, high = degrees(np.array([geometry.low, geometry.high]))
        yield (
            f"A spacing of {1 / period:.3g} wavelengths aliases: directions whose sines differ by "
            f"{period:.3g} look alike. Angles are reported from {low:.1f}° to {high:.1f}°; give "
            "grid_deg to name the sector that holds the sources."
        )
    if (gap := np.ptp(geometry.positions) / (len(geometry.positions) - 1)) < _CROWDED:
        yield (
            f"The elements are only {gap:.2g} wavelengths apart. If their places are in metres, "
            "give wavelength in metres too."
        )
    snapshots = problem.snapshots.reshape(len(problem.snapshots), -1)
    live = snapshots.any(axis=1)
    if not live.any():
        yield "The snapshots are all zero, so there is no source to find."
        return
    if not live.all():
        yield (
            f"Element {np.argmin(live)} is exactly zero. If elements are dead or missing, leave "
            "out their rows and give the positions of the rest."
        )
    elements, count = snapshots.shape
    may_be_turned = problem.spacing is not None and elements > count > 2
    if may_be_turned and _plane_wave_share(snapshots.T) > 0.1 + 4 * _plane_wave_share(snapshots):
        yield (
            f"The data were read as {elements} elements and {count} snapshots, but look more like "
            f"{count} elements. If so, transpose them; for a file, set transpose=snapshots."
        )
    if not snapshots.imag.any():
        yield (
            "The snapshots are real, so θ and −θ look alike. If they are I/Q samples, send the "
            "imaginary parts too."
        )


def about_answer(problem: DoaProblem, fit: DirectionFit, sine_stds: Array) -> Iterator[str]:
    geometry = fit.scene.geometry
    if fit.order == 0:
        yield (
            "No source stands out from the noise. Give sources or noise_std if you know them, or "
            "raise false_alarm."
        )
        return
    angles, doubts = degrees(fit.sines), 2 * sine_stds
    if (blurred := np.diff(fit.sines) < np.maximum(doubts[:-1], doubts[1:])).any():
        k = np.argmax(blurred)
        yield (
            f"The sources at {angles[k]:.2f}° and {angles[k + 1]:.2f}° are barely resolved, so "
            "their amplitudes are unreliable. There may be fewer sources, or the elements may "
            "have errors (see gain_std and phase_std_deg)."
        )
    if not fit.errors.size and (ghosts := _count_ghosts(fit)) >= 2:
        yield (
            f"{ghosts} of the sources are weak copies of stronger ones. They may be reflections, "
            "or come from errors of the elements: give gain_std and phase_std_deg, or sources."
        )
    at_edge = (fit.sines - doubts <= geometry.low) | (fit.sines + doubts >= geometry.high)
    if at_edge.any() and (geometry.wraps or problem.grid_deg is not None):
        beyond = "at the opposite edge" if geometry.wraps else "outside grid_deg"
        yield (
            f"The source at {angles[np.argmax(at_edge)]:.2f}° is within its error of the edge of "
            f"the search, and may lie {beyond}."
        )


def _plane_wave_share(snapshots: Array) -> float:
    """About 0 for noise and 1 for one plane wave, if the rows are the elements of an even array."""
    elements = len(snapshots)
    beams = np.fft.fft(snapshots / np.abs(snapshots).max(), 2 * elements, axis=0)
    power = np.sum(np.abs(beams) ** 2, axis=1)
    return float(power.max() / power.mean() - 1) / (elements - 1)


def _count_ghosts(fit: DirectionFit) -> int:
    """The weak sources whose signals are mostly mixtures of the strong ones' signals."""
    signals, sizes = fit.amplitudes, np.linalg.norm(fit.amplitudes, axis=1)
    is_weak = sizes**2 < _WEAK * sizes.max() ** 2
    basis, _ = np.linalg.qr(signals[~is_weak].T)
    copied = np.linalg.norm(signals[is_weak] @ basis.conj(), axis=1)
    return int(np.sum(copied > 0.7 * sizes[is_weak]))
