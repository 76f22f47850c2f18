"""Warnings about a direction-finding problem and its answer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stls_engine.applications.doa import channels
from stls_engine.applications.doa.checks import COUNTING_COLUMN, counts_rows, looks_like_covariance
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.layout import Layout, aperture_of, azimuths_and_elevations
from stls_engine.applications.doa.line import Line, degrees
from stls_engine.applications.doa.problem import DoaProblem, most_sources
from stls_engine.applications.doa.pruning import weak_copies
from stls_engine.applications.doa.scene import Scene
from stls_engine.applications.doa.wavefronts import Swap, travel
from stls_engine.spec.arrays import Array
from stls_engine.spec.wording import listing

# These set when a warning is given, and change no answer.
_CROWDED = 0.1  # wavelengths between elements; real arrays are seldom so dense
_LARGE_ARRAY = 2.0  # metres; few arrays of microphones are wider
_AHEAD = 0.15  # the sine of the angle from broadside, or from a plane's axis
_ON_AXIS = 0.02  # the same sine, within which a sound reaches all elements at once
_ELSEWHERE, _NEARLY_ALL = 0.5, 0.99  # of a recording's power, below the band
_OWN_SIGNAL = 0.1  # of a source's power; with less, it counts as a copy of the others
_NOTABLE_ERROR = 0.03
_HOPELESS_ERROR, _HOPELESS_IN_A_RECORDING = 0.8, 0.55


@dataclass(frozen=True, eq=False)
class Doubts:
    ghosts: Array  # directions that were dropped
    ties: list[Array]  # pairs of directions that fit alike, the reported one first
    is_forced: bool  # whether only the given count put the last source there


def about_input(problem: DoaProblem, scene: Scene, numbers: Array) -> Iterator[str]:
    """`numbers` are those that the user knows the elements by."""
    geometry, layout = scene.geometry, scene.geometry.layout
    if isinstance(geometry, Line) and (period := geometry.alias_period()) is not None:
        low, high = degrees(np.array([geometry.low, geometry.high]))
        yield (
            f"A spacing of {1 / period:.3g} wavelengths aliases: directions whose sines differ by "
            f"{period:.3g} look alike. Angles are reported from {low:.1f}° to {high:.1f}°; give "
            "grid_deg to name the sector that holds the sources."
        )
    gap = aperture_of(layout.coordinates) / (len(layout.coordinates) ** (1 / layout.rank) - 1)
    if gap < _CROWDED and problem.signals is None:
        yield (
            f"The elements are only {gap:.2g} wavelengths apart. If their places are in metres, "
            "give wavelength in metres too."
        )
    if not problem.is_line and layout.rank < 3:
        yield _blind_spot(layout)
    if not scene.data.Y.any():
        verb = "is" if problem.covariance is not None else "are"
        state = "constant" if problem.signals is not None and problem.signals.any() else "all zero"
        yield f"The {problem.form} {verb} {state}, so there is no source to find."
        return
    if problem.snapshots is not None:
        yield from _about_snapshots(problem, problem.snapshots.reshape(len(problem.snapshots), -1))
    if problem.signals is not None:
        yield from _about_signals(problem.signals, scene, numbers)
    if problem.covariance is not None and problem.snapshot_count is None:
        yield (
            "Without snapshot_count, the sampling noise is counted as the model's own error. Give "
            "it for a surer count and tighter error bars."
        )
    if problem.signals is None and not problem.samples.imag.any():
        yield (
            "The data are real, so opposite directions look alike. If they are I/Q samples, send "
            "the imaginary parts too; if they are a recording, send them as signals."
        )


def _blind_spot(layout: Layout) -> str:
    if layout.rank == 1:
        return (
            "The elements lie on one line, which tells only the angle to that line. Each source is "
            f"shown on the side towards {_place(layout.axes[1])}, but may be anywhere around it."
        )
    if layout.axes[2, 2] > 0.99:
        return "The elements lie in a plane, which cannot tell above from below. Above is reported."
    return (
        "The elements lie in a plane, which cannot tell its two sides apart. Sources are reported "
        f"on the side towards {_place(layout.axes[2])}."
    )


def _place(vector: Array) -> str:
    (azimuth,), (elevation,) = azimuths_and_elevations(vector[None])
    return f"azimuth {azimuth:.1f}°, elevation {elevation + 0:.1f}°"


def _named(geometry: Geometry, direction: Array) -> str:
    if geometry.layout.is_along_x:
        return f"{geometry.angles(direction[None])[0]:.2f}°"
    return _place(geometry.layout.unit_vectors(direction[None])[0])


def _about_snapshots(problem: DoaProblem, snapshots: Array) -> Iterator[str]:
    elements, count = snapshots.shape
    if looks_like_covariance(snapshots):
        yield (
            "The snapshots look like a covariance matrix, whose weak sources are then lost. If so, "
            "send it as covariance, with snapshot_count."
        )
    may_be_turned = problem.spacing is not None and elements > count > 2
    if may_be_turned and _plane_wave_share(snapshots.T) > 0.1 + 4 * _plane_wave_share(snapshots):
        yield (
            f"The data were read as {elements} elements and {count} snapshots, but look more like "
            f"{count} elements. If so, transpose them; for a file, set transpose=snapshots."
        )


def _about_signals(signals: Array, scene: Scene, numbers: Array) -> Iterator[str]:
    if rows := channels.clipped(signals):
        yield (
            f"{_subject(numbers[rows].tolist())} is clipped. That blurs the directions and lowers "
            "the powers; record with less gain."
        )
    if len(scene.gains) == len(signals) and (rows := channels.copies(signals)):
        yield (
            f"{_subject(numbers[rows].tolist())} {channels.COPIED}. Separate microphones never do, "
            "so the directions may be wrong. Check the recorder's routing."
        )


def about_elements(faults: dict[int, str]) -> Iterator[str]:
    for fault in dict.fromkeys(faults.values()):
        rows = [row for row in sorted(faults) if faults[row] == fault]
        yield f"{_subject(rows)} {fault}, and was left out."


def _subject(rows: list[int]) -> str:
    subject = "Element" if len(rows) == 1 else "Each of elements"
    return f"{subject} {listing(map(str, rows))} (counted from 0)"


def about_swaps(swaps: list[Swap], is_line: bool, numbers: Array) -> str:
    def pair(swap: Swap) -> str:
        return " and ".join(map(str, numbers[swap.elements]))

    def place(vector: Array) -> str:
        return f"{degrees(vector[0]):.1f}°" if is_line else _place(vector)

    rivals = (
        f" Exchanging {pair(swap)} instead fits as well, with the strongest source near "
        f"{place(swap.towards)}."
        for swap in swaps[1:3]
    )
    return (
        f"Elements {pair(swaps[0])} (counted from 0) seem to be swapped, and were exchanged."
        f"{''.join(rivals)} Check the order of the channels and the positions."
    )


def about_nearness(distance: float) -> str:
    return (
        f"The wavefront is curved, as from one source about {distance:.3g} wavelengths away. Its "
        "direction is from the array's centre. To see it as several far sources, give sources."
    )


def about_answer(
    problem: DoaProblem, fit: DirectionFit, axes: Array, doubts: Doubts
) -> Iterator[str]:
    geometry, directions = fit.scene.geometry, fit.directions
    if problem.signals is not None:
        yield from _about_delays(problem, directions)
    if fit.order == 0:
        yield _nothing_found(fit)
        return
    if (ends := travel(fit.scene)) is not None:
        yield (
            f"A source moves, from about {' to '.join(_named(geometry, end) for end in ends)}. It "
            "may be reported as several, some of them off its path. To follow it, send short "
            "pieces of the recording."
        )
    yield from _about_model(fit, doubts.ghosts)
    if doubts.is_forced:
        yield (
            "The data do not show as many sources as were given: the weakest does not stand out, "
            "and may be anywhere, whatever its error bar. Leave out sources to see those that do."
        )
    if (recording := fit.scene.data.recording) and recording.share_below > _NEARLY_ALL:
        yield (
            "Over 99% of the power lies below the frequencies that were used. If that sound is "
            "the one sought, give a band that holds it."
        )
    if fit.order > (most := _most_determined(fit)):
        yield (
            "The sources carry the same signal, as echoes do, and these elements can determine "
            f"only {most} of that kind. Other directions may fit as well; use more elements."
        )
    for preferred, rival in doubts.ties:
        # Refinement has moved the source since, perhaps all the way to its rival.
        reported = directions[np.linalg.norm(directions - preferred, axis=1).argmin()]
        if np.linalg.norm(reported - preferred) < np.linalg.norm(reported - rival):
            yield (
                f"The array cannot tell {_named(geometry, reported)}, which is reported, from "
                f"{_named(geometry, rival)}: both fit the data."
            )
    reach = 2 * geometry.separation(axes, np.zeros(1)).max(axis=1)
    gaps = geometry.separation(directions[:, None], directions)
    if len(blurred := np.argwhere(np.triu(gaps < np.maximum.outer(reach, reach), 1))):
        first, second = (_named(geometry, directions[k]) for k in blurred[0])
        yield (
            f"The sources at {first} and {second} are barely resolved, so their amplitudes are "
            "unreliable. There may be fewer sources, or the elements may have errors (see gain_std "
            "and phase_std_deg)."
        )
    if isinstance(geometry, Line) and (geometry.wraps or problem.grid_deg is not None):
        sines, reach = directions[:, 0], reach / geometry.spreads[0]
        if (at_edge := (sines - reach <= geometry.low) | (sines + reach >= geometry.high)).any():
            beyond = "at the opposite edge" if geometry.wraps else "outside grid_deg"
            yield (
                f"The source at {_named(geometry, directions[at_edge.argmax()])} is within its "
                f"error of the edge of the search, and may lie {beyond}."
            )


def _most_determined(fit: DirectionFit) -> int:
    """However many snapshots there are, sources that share a signal are seen as in one."""
    if fit.scene.data.is_wideband or fit.order < 2:
        return fit.order
    signals = fit.amplitudes[0] / np.linalg.norm(fit.amplitudes[0], axis=1)[:, None].clip(1e-150)
    rank = int(np.sum(np.linalg.svdvals(signals) ** 2 > _OWN_SIGNAL))
    most = most_sources(len(fit.gains), max(rank, 1), fit.scene.geometry.unknowns)
    return most if rank < fit.order else fit.order


def _about_delays(problem: DoaProblem, directions: Array) -> Iterator[str]:
    """Positions that are too large leave every delay too short, as if from straight ahead."""
    metres, sines = aperture_of(problem.element_positions), np.linalg.norm(directions, axis=1)
    is_ahead = (sines < _AHEAD).all() or directions.shape[1] == 3
    is_large = problem.speed is None and metres > _LARGE_ARRAY
    if is_large and problem.positions is not None and counts_rows(problem.positions):
        yield f"This answer may be wrong: in positions, {COUNTING_COLUMN}."
    elif is_large and is_ahead:
        yield (
            f"The elements span {metres:.3g} m. If their places are in centimetres, inches or "
            "millimetres, this answer is wrong: give them in metres."
        )
    elif directions.shape[1] == 2 and (sines < _ON_AXIS).any():
        yield (
            "A source lies on the array's axis, and so reaches all elements at once. So do hum, "
            "clicks and other electrical interference, which may also hide a weaker source."
        )


def _nothing_found(fit: DirectionFit) -> str:
    data = fit.scene.data
    if (recording := data.recording) and recording.share_below > _ELSEWHERE:
        return (
            f"No source stands out from {recording.frequency * data.ratios.min():.0f} Hz up, and "
            f"{recording.share_below:.0%} of the power lies lower. To search there, give band. "
            "If there is sound higher up too, check positions, their order and their unit."
        )
    if not channels.hear_the_same(data) if recording else fit.residual.has_white_noise:
        known = "sources" if recording else "sources or noise_std"
        return f"No source stands out from the noise. Give {known} if known, or raise false_alarm."
    cause = "Echoes may outweigh the direct path" if recording else "The array may need calibrating"
    return (
        "No source stands out: the elements hold more than white noise, but no plane wave. Check "
        f"positions, their order and their unit. {cause}."
    )


def _about_model(fit: DirectionFit, ghosts: Array) -> Iterator[str]:
    is_wideband = fit.scene.data.is_wideband
    error = float(np.sqrt(np.median(fit.residual.error_variance)))
    if error > (_HOPELESS_IN_A_RECORDING if is_wideband else _HOPELESS_ERROR):
        yield (
            f"The wavefronts differ from plane waves on this array by {error:.0%}, so the "
            "directions may be wrong. Check positions, their order and their unit; or the array is "
            "uncalibrated, or echoes outweigh the direct path."
        )
    elif error > _NOTABLE_ERROR and not is_wideband:
        yield (
            f"The wavefronts differ from plane waves on this array by {error:.0%}, through errors "
            "of the elements, echoes or near sources. The count and the error bars allow for it. "
            "If it is the elements, gain_std and phase_std_deg estimate their errors."
        )
    if len(ghosts):
        names = listing((_named(fit.scene.geometry, ghost) for ghost in ghosts[::-1]), "; ")
        yield (
            f"Weak copies of the sources' signals come from {names}. They were left out, as "
            "clutter or errors of the array; give sources to have them reported."
        )
    elif not is_wideband and not fit.errors.size and (copies := len(weak_copies(fit))) >= 2:
        yield (
            f"{copies} of the sources are weak copies of stronger ones. They may be reflections, "
            "or come from errors of the elements: give gain_std and phase_std_deg, or sources."
        )


def _plane_wave_share(snapshots: Array) -> float:
    """About 0 for noise and 1 for one plane wave, if the rows are the elements of an even array."""
    elements = len(snapshots)
    beams = np.fft.fft(snapshots / np.abs(snapshots).max(), 2 * elements, axis=0)
    power = np.sum(np.abs(beams) ** 2, axis=1)
    return float(power.max() / power.mean() - 1) / (elements - 1)
