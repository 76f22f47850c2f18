"""What a recording's channels show without their positions: clipping, copies and strangers."""

import numpy as np

from stls_engine.applications.doa.data import Snapshots, energy
from stls_engine.spec.arrays import Array

COPIED = "has the very samples of another element"
UNRELATED = "does not hear what the others do, as if it were dead or no microphone"

_CLIPPED = 0.002  # of the samples; sets when a warning is given
_GLANCE = 256  # samples that are compared before all are; tunes speed
# These tune how surely an element is named. The others' coherence must be this many times what
# chance gives, and its own this small a share of theirs.
_CLEAR, _FAINT = 6, 0.1


def faults(signals: Array, data: Snapshots) -> dict[int, str]:
    """By row. Nothing shows which of two copies is the original, so both are named."""
    found = {}
    if hear_the_same(data):
        coherences = _coherences(data)
        strangers = np.flatnonzero(coherences < _FAINT * np.median(coherences))
        found = dict.fromkeys(strangers.tolist(), UNRELATED)
    copied = [row for row in copies(signals) if row not in found]
    return found | dict.fromkeys(copied if len(signals) - len(copied) > 2 else [], COPIED)


def hear_the_same(data: Snapshots) -> bool:
    """Whether most elements have far more in common than chance gives."""
    return bool(np.median(_coherences(data)) > _CLEAR / data.looks)


def _coherences(data: Snapshots) -> Array:
    """Each element's squared coherence with a typical other, over the bands and beyond chance."""
    rows = data.Y / np.sqrt(energy(data.Y)).clip(1e-150)[:, :, None]
    pairs = np.mean(np.abs(rows @ rows.conj().mT) ** 2, axis=0)
    others = pairs[~np.eye(len(pairs), dtype=bool)].reshape(len(pairs), -1)
    return np.median(others, axis=1) - 1 / data.looks


def copies(signals: Array) -> list[int]:
    """The rows that equal another, and are not constant."""
    alike: dict[bytes, list[int]] = {}
    for row, samples in enumerate(signals):
        start = int(samples.argmax())
        if samples[start] > samples.min():
            alike.setdefault(samples[start : start + _GLANCE].tobytes(), []).append(row)
    return sorted(
        row
        for rows in alike.values()
        for row in rows
        if any(np.array_equal(signals[row], signals[other]) for other in rows if other != row)
    )


def clipped(signals: Array) -> list[int]:
    """The rows that often rest at an extreme for three samples; a tone may touch it for two."""
    rows, lows, highs = [], signals.min(axis=1), signals.max(axis=1)
    # An unplugged input rests at its extremes too, which are a step or two apart.
    for row in np.flatnonzero(highs - lows > 0.1 * np.median(highs - lows)).tolist():
        samples, low, high = signals[row], lows[row], highs[row]
        rests = (samples[2:] == samples[1:-1]) & (samples[2:] == samples[:-2])
        levels = samples[2:][rests]
        extreme = ((levels == low) | (levels == high)) & (levels != 0)
        if extreme.sum() > _CLIPPED * len(samples):
            rows.append(row)
    return rows
