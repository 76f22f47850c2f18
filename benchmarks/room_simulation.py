"""Talkers in simulated rooms. The voices are synthesised, and the rooms are pyroomacoustics'."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from stls_engine.applications.doa.simulation import circle
from stls_engine.spec.arrays import Array

RATE = 16_000
SECONDS = 2


ARRAYS = {
    "Line of 8, 4 cm apart": 0.04 * np.arange(8),
    "Line of 4, 5 cm apart": 0.05 * np.arange(4),
    "Circle of 8, 20 cm across": circle(8, 0.1),
    "Circle of 6, 9 cm across": circle(6, 0.045),
    "Circle of 4, 6 cm across": circle(4, 0.03),
}


@dataclass(frozen=True)
class Recording:
    signals: Array
    positions: Array
    angles_deg: Array  # from broadside for a line; azimuths for a circle
    reverberation: float  # seconds to fall by 60 dB


def voice(rng: np.random.Generator, samples: int) -> Array:
    """Syllables of a gliding buzz through three formants, with hisses and pauses between."""
    sound, at, pitch = (
        np.zeros(samples + RATE),
        int(rng.uniform(0, 0.2) * RATE),
        rng.uniform(90, 240),
    )
    while at < samples:
        length = int(rng.uniform(0.08, 0.3) * RATE)
        syllable = rng.standard_normal(length)
        if rng.random() < 0.75:
            first, last = rng.uniform(0.85, 1.2, 2)
            glide = pitch * np.linspace(first, last, length)
            syllable = np.diff(np.floor(np.cumsum(glide) / RATE), prepend=0) + 0.02 * syllable
            formants = rng.uniform([300, 900, 2300], [800, 2200, 3400])
        else:
            syllable, formants = 0.03 * syllable, rng.uniform([2500, 4500], [4500, 7000])
        shaped = sum(
            signal.lfilter(*signal.iirpeak(formant, 6, RATE), syllable) / (1 + k)
            for k, formant in enumerate(formants)
        )
        sound[at : at + length] += rng.uniform(0.4, 1) * shaped * signal.windows.tukey(length, 0.4)
        at += length + int(rng.exponential(0.06) * RATE)
    return sound[:samples] / sound[:samples].std()


def record(seed: int, positions: Array, talkers: int) -> Recording:
    """A room of random size and reverberation, with talkers 1 to 2 m away and 25° or more apart."""
    import pyroomacoustics

    rng = np.random.default_rng([seed, len(positions), positions.ndim, talkers])
    size, reverberation = rng.uniform([5.5, 5.5, 2.6], [8, 7, 3.5]), rng.uniform(0.2, 0.6)
    absorption, order = pyroomacoustics.inverse_sabine(reverberation, size)
    room = pyroomacoustics.ShoeBox(
        size, RATE, materials=pyroomacoustics.Material(absorption), max_order=min(order, 30)
    )
    centre = np.append(size[:2] / 2 + rng.uniform(-0.5, 0.5, 2), rng.uniform(1, 1.5))
    is_line = positions.ndim == 1
    offsets = np.zeros((len(positions), 3))
    offsets[:, : positions.ndim] = (positions - positions.mean(axis=0)).reshape(len(positions), -1)
    offsets += 0.0005 * rng.standard_normal(offsets.shape)
    room.add_microphone_array((centre + offsets).T)
    while True:
        angles = np.sort(rng.uniform(*((-60, 60) if is_line else (0, 335)), talkers))
        if (np.diff(angles) >= 25).all():
            break
    for azimuth in np.radians(90 - angles if is_line else angles):
        place = centre + rng.uniform(1, 2) * np.array([np.cos(azimuth), np.sin(azimuth), 0])
        room.add_source(place, signal=rng.uniform(0.7, 1) * voice(rng, SECONDS * RATE))
    room.simulate()
    sound = room.mic_array.signals[:, : SECONDS * RATE]
    sound = sound * np.exp(0.1 * rng.standard_normal((len(sound), 1)))
    noise = sound.std() * 10 ** (-rng.uniform(15, 30) / 20) * rng.standard_normal(sound.shape)
    return Recording((sound + noise).astype(np.float32), positions, angles, reverberation)


def recording(seed: int, array: str, talkers: int, cache: Path | None) -> Recording:
    if cache is None:
        return record(seed, ARRAYS[array], talkers)
    path = cache / f"{list(ARRAYS).index(array)}-{talkers}-{seed}.npz"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(path, **vars(record(seed, ARRAYS[array], talkers)))
    with np.load(path) as saved:
        return Recording(**saved)
