"""WAV recordings."""

import struct
import warnings
from typing import Any

import numpy as np
from scipy.io import wavfile

from service.files.source import Source
from service.files.text import BufferFile
from worker.failures import Unreadable


class Recording(dict[str, Any]):
    """Variables that a format defines, so that taking them is no guess and needs no note."""


def read_wav(source: Source) -> Recording:
    """`signals`, a row per channel with full scale at ±1, and `sample_rate`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about chunks that hold no sound
            rate, samples = wavfile.read(BufferFile(source.data))
    except (ValueError, TypeError, ArithmeticError, NameError, EOFError, struct.error) as error:
        if str(error).startswith("Unknown wave file format"):
            raise source.error("is a compressed WAV; save it as PCM or float", Unreadable) from None
        raise source.damaged("WAV") from None
    if samples.size == 0 or rate == 0:
        raise source.error("holds no sound")
    source.spend(samples.size)
    signals = np.atleast_2d(samples.T).astype(np.float64, order="C")
    if samples.dtype.kind in "iu":  # scipy widens 24 bits to 32, and only 8 bits are unsigned
        signals /= 2.0 ** (8 * samples.dtype.itemsize - 1)
        signals -= samples.dtype.kind == "u"
    return Recording(signals=signals, sample_rate=np.array(float(rate)))
