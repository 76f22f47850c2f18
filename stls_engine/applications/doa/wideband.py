"""A recording, split into narrow bands. Time is linear in its length, and memory is bounded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from stls_engine.applications.doa.data import Recording, Snapshots, equal_bands, factors, smoothed
from stls_engine.applications.doa.layout import aperture_of, layout_of, sky_area
from stls_engine.applications.doa.problem import DoaProblem
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_USUAL_FRAMES = 256, 1024  # samples; within those, a frame lasts as long as speech is steady
_STEADY_SECONDS = 0.016  # longer frames have narrower bands, but hold more echoes
_CROSSINGS_PER_FRAME = 16  # a wave must cross the array in a small part of a frame
_FEWEST_FRAMES = 16  # a short recording gets shorter frames, to have this many
_OVERLAP = 4  # frames that hold each sample; half of them count as independent
_BLOCK_ENTRIES = 2**20  # bounds memory
_MOST_BANDS, _FEWEST_BANDS = 64, 12  # with the next two, they trade speed against accuracy
_BAND_ENTRIES = 2**16  # bands × elements²
_SKY_ENTRIES = 2**20  # bands × elements × the sky's area, unless `band` asks for more
_LEAST_APERTURE = 0.15  # wavelengths; lower frequencies say little of direction
_LONGEST_APERTURE = 200  # wavelengths, at the default band's top; tunes speed
_ECHO_DECAY = 0.7  # from one frame to the next
_ONSET_POWER = 1.7  # more favours onsets, and so truer directions, but misses more weak talkers
_KEPT_FRAMES = 1000  # that show who speaks when; bounds time and memory
_OWN_SHARE = 0.05  # of a frame's power that counts as its own error
# Where so many frames have this many times the mean power, the others count for at most so many
# times their number. Fewer favour brief sounds, and more a faint steady one.
_FEWEST_LOUD, _LOUD, _USUAL_PER_LOUD = 40, 2, 10
_LOUDEST = 3  # times the median power, the most that a channel counts for
_FAINTEST = 1e-7  # of the strongest bin's power; the window's leakage lies below
_LEAKED = 0.1  # the most of a bin's power that may be leakage; less leaves out more bins
_LEAKAGE_REACH = 64  # bins; the sidelobes are 118 dB down there


@dataclass
class _Sums:
    """Over the frames so far, for each band."""

    weighted: Array  # covariances: of the usual frames, then of the loud ones
    plain: Array
    frames: Array  # the heaviest, with their weights, in order of time
    moments: Array  # the same two × the sum of the weights, and that of their squares
    kinds: Array  # how many frames are usual, and how many loud
    count: int = 0  # with those of digital silence


def from_signals(problem: DoaProblem, monitor: Monitor) -> Snapshots:
    signals, rate = np.asarray(problem.signals), float(problem.sample_rate or 1)
    samples = signals.shape[1]
    crossing = aperture_of(problem.positions_at(rate))  # the samples that a wave takes
    length = _frame_length(samples, rate, crossing)
    peak = max(float(signals.max()), -float(signals.min()), np.finfo(float).tiny)
    powers, turns = _spectrum(signals, peak, length, monitor)
    # A channel far louder than the rest may be no microphone, and must not choose the onsets.
    totals = powers.sum(axis=1).clip(1e-300)
    votes = np.minimum(_LOUDEST * np.median(totals[totals > 1e-12 * totals.max()]) / totals, 1)
    powers, turns = votes @ powers, votes @ turns
    bins, widths = _chosen_bins(problem, powers, length)
    usual = smoothed(powers[None])[0, bins] / len(signals) / (2 * samples / length - 1)
    sums = _accumulated(signals, peak, length, bins, votes, usual, monitor)
    weighted, independent = _without_long_silence(sums)
    # A bin's mean frequency, from its phase a sample later: a tone seldom lies at the centre.
    cycles = np.clip(np.angle(turns[bins]) * length / (2 * np.pi), bins - 2, bins + 2).clip(0.5)
    # By Parseval's theorem, the bins' powers then add up to the signals' mean square.
    shares = widths * 2 / (sums.count * length * np.sum(_window(length) ** 2))
    measured = peak * factors(sums.plain * shares[:, None, None])
    looks, levels = max(int(independent), len(signals) + 1), _levels(weighted)
    return Snapshots(
        Y=equal_bands(weighted / np.outer(levels, levels)),
        looks=looks,
        unit=float(np.linalg.norm(measured) * math.sqrt(looks)),
        ratios=cycles / cycles.max(),
        recording=Recording(
            float(cycles.max() * rate / length),
            rate / length,
            measured,
            sums.frames / levels[:, None],
            float(powers[: bins[0]].sum() / max(powers.sum(), 1e-300)),
        ),
    )


def _frame_length(samples: int, rate: float, crossing: float) -> int:
    usual = np.clip(rate * _STEADY_SECONDS, *_USUAL_FRAMES)
    wanted = 2 ** math.ceil(math.log2(max(usual, _CROSSINGS_PER_FRAME * crossing)))
    longest = 2 ** math.floor(math.log2(max(samples * _OVERLAP / _FEWEST_FRAMES, 16)))
    return int(min(wanted, longest))


def _window(length: int) -> Array:
    """Hann's, periodic."""
    return np.hanning(length + 1)[:-1]


def _blocks(
    signals: Array, peak: float, length: int, hop: int, monitor: Monitor
) -> Iterator[Array]:
    """Elements × frames × samples, some frames at a time, and the first even after a stop."""
    frames = sliding_window_view(signals, length, axis=1)[:, ::hop]
    count = max(_BLOCK_ENTRIES // (len(signals) * length), 1)
    for start in range(0, frames.shape[1], count):
        # From its first sample, so that a constant leaves zeros and not rounding.
        block = frames[:, start : start + count] / peak
        block -= block[:, :, :1].copy()
        yield block - block.mean(axis=2, keepdims=True)
        if monitor.stop_reason():
            return


def _spectrum(signals: Array, peak: float, length: int, monitor: Monitor) -> tuple[Array, Array]:
    """Elements × bins: the power, and each bin's correlation with itself a sample later."""
    window, shape = _window(length), (len(signals), length // 2 + 1)
    powers, turns = np.zeros(shape), np.zeros(shape, complex)
    for block in _blocks(signals, peak, length + 1, length // 2, monitor):
        now, later = fft.rfft(window * block[..., :-1]), fft.rfft(window * block[..., 1:])
        powers += np.sum(now.real**2 + now.imag**2, axis=1)
        turns += np.einsum("ntf,ntf->nf", later, now.conj())
    return powers, turns


def _chosen_bins(problem: DoaProblem, powers: Array, length: int) -> tuple[Array, Array]:
    """The strongest of each few neighbours, and how many times its power they hold together."""
    rate, elements = float(problem.sample_rate or 1), len(np.asarray(problem.signals))
    hertz = np.arange(len(powers)) * rate / length
    if problem.band is None:
        high = min(0.48 * rate, _highest_affordable(problem))
        low = max(min(_LEAST_APERTURE / aperture_of(problem.positions_at(1)), high / 4), hertz[2])
    else:
        low, high = problem.band
    inside = np.flatnonzero((hertz >= low) & (hertz <= high) & (hertz > 0) & (hertz < rate / 2))
    if not len(inside):
        inside = np.array([np.abs(hertz[1:-1] - (low + high) / 2).argmin() + 1])
    inside = inside[powers[inside] >= _FAINTEST * powers[inside].max()]
    # What leaks into a bin has the phases of another frequency, and so a false direction.
    if (is_own := _LEAKED * powers[inside] >= _leakage(powers)[inside]).any():
        inside = inside[is_own]
    most = int(np.clip(_BAND_ENTRIES // elements**2, _FEWEST_BANDS, _MOST_BANDS))
    sky = _sky_entries(problem, hertz[inside[-1]])
    most = min(most, max(int(_SKY_ENTRIES / max(sky, 1)), _FEWEST_BANDS))
    # Where bins are many and a signal fills only some, its part gets more of the bands.
    stands_out = powers[inside] > 4 * np.quantile(powers[inside], 0.1)
    claims = np.cumsum(np.where(stands_out, 1, max(2 * most / len(inside), 0.2)).clip(max=1))
    groups = np.split(inside, np.flatnonzero(np.diff(np.ceil(claims * most / claims[-1]))) + 1)
    bins = np.array([group[powers[group].argmax()] for group in groups])
    return bins, np.array([powers[group].sum() for group in groups]) / powers[bins].clip(1e-300)


def _leakage(powers: Array) -> Array:
    """What the sidelobes of Hann's window bring each bin from the others."""
    gaps = np.arange(2, _LEAKAGE_REACH + 1)
    side = (np.pi * gaps * (gaps**2 - 1)) ** -2
    return np.convolve(powers, [*side[::-1], 0, 0, 0, *side])[_LEAKAGE_REACH:-_LEAKAGE_REACH]


def _sky_entries(problem: DoaProblem, hertz: float) -> float:
    """Elements × the area to be searched, in one band at that frequency; 0 for a line."""
    layout = layout_of(problem.positions_at(hertz))
    return len(layout.coordinates) * sky_area(2 * np.pi * layout.coordinates.std(axis=0))


def _highest_affordable(problem: DoaProblem) -> float:
    nyquist = float(problem.sample_rate or 1) / 2
    entries = _FEWEST_BANDS * _sky_entries(problem, nyquist)
    longest = _LONGEST_APERTURE / aperture_of(problem.positions_at(1))
    return min(nyquist * math.sqrt(_SKY_ENTRIES / max(entries, 1)), longest)


def _accumulated(
    signals: Array,
    peak: float,
    length: int,
    bins: Array,
    votes: Array,
    usual: Array,
    monitor: Monitor,
) -> _Sums:
    """Echoes of what came before are the main error in a frame, so its weight grows with its power
    over the recent power. Onsets, which came by the direct path, then count most.

    `votes` weigh the channels in a frame's power, and `usual` is its mean in each band.
    """
    window, recent = _window(length), list[Array]()
    shape = len(bins), len(signals)
    empty, none = np.zeros((2, *shape, len(signals)), complex), np.zeros((*shape, 0), np.complex64)
    sums = _Sums(empty, empty[0].copy(), none, np.zeros((2, 2, len(bins))), np.zeros(2))
    for block in _blocks(signals, peak, length, length // _OVERLAP, monitor):
        sums.count += block.shape[1]
        # After digital silence, the mere return of the noise would be the greatest onset.
        if not (is_live := block.any(axis=(0, 2))).any():
            continue
        spectra = fft.rfft(window * (block if is_live.all() else block[:, is_live]))
        power = np.tensordot(votes / len(votes), spectra.real**2 + spectra.imag**2, 1)
        power = smoothed(power)[:, bins].T + 1e-20
        # The frames just before overlap this one, so the echo is of those further back.
        recent = recent[-_OVERLAP // 2 :] or [power[:, : 2 * _OVERLAP].mean(1)] * (_OVERLAP // 2)
        for frame in power.T:
            recent.append(_ECHO_DECAY * recent[-1] + (1 - _ECHO_DECAY) * frame)
        echo = np.transpose(recent[: power.shape[1]])
        weights = (power / (echo + _OWN_SHARE * power)) ** _ONSET_POWER
        tiles = np.ascontiguousarray(spectra[:, :, bins].transpose(2, 0, 1))
        sums.plain += tiles @ tiles.conj().mT
        tiles *= np.sqrt(weights / power)[:, None, :]
        is_loud = np.mean(power / (usual[:, None] + 1e-20), axis=0) > _LOUD
        for kind, chosen in enumerate([~is_loud, is_loud]):
            some = tiles[:, :, chosen]
            sums.weighted[kind] += some @ some.conj().mT
            sums.moments[kind] += weights @ chosen, weights**2 @ chosen
            sums.kinds[kind] += chosen.sum()
        frames = np.concatenate([sums.frames, tiles], axis=2, dtype=np.complex64)
        heaviest = np.argsort(-np.sum(np.abs(frames) ** 2, axis=(0, 1)))[:_KEPT_FRAMES]
        sums.frames = frames[:, :, np.sort(heaviest)]
    return sums


def _without_long_silence(sums: _Sums) -> tuple[Array, float]:
    """The weighted covariances, and how many independent frames they are worth.

    Minutes of mere noise would drown a few words, and hide the echoes that limit their accuracy.
    """
    usual, loud = sums.kinds
    share = min(_USUAL_PER_LOUD * loud / max(usual, 1), 1) if loud >= _FEWEST_LOUD else 1
    total, squares = sums.moments[0] * [[share], [share**2]] + sums.moments[1]
    independent = float(np.median(total**2 / squares.clip(1e-300))) * 2 / _OVERLAP
    return share * sums.weighted[0] + sums.weighted[1], independent


def _levels(covariances: Array) -> Array:
    """Far sources reach all elements equally, so a difference across the bands is one of gain."""
    powers = np.einsum("fnn->fn", covariances).real
    gains = np.sqrt(np.median(powers / powers.mean(axis=1, keepdims=True).clip(1e-300), axis=0))
    return np.where(gains > 1e-6, gains, np.inf)
