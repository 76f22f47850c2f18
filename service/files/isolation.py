"""Runs other libraries' parsers in a child process.

They allocate what a file declares, and most are native code that holds the GIL and can abort on a
damaged file. The child has bounded memory and time, and answers with an .npz.
"""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from typing import Any

from service.files.numpy_files import read_npz
from service.files.source import Source
from service.files.unpack import PAST_LIMIT, REFUSED
from worker.failures import TooLarge, Unreadable

_MODULES = {"HDF5": "hdf5", "workbook": "workbook", "Parquet": "parquet", ".mat v4": "mat4"}
_SECONDS = 120
_BASE_MEMORY = 1 << 29
_MEMORY_PER_ENTRY = 40
_MEMORY_PER_BYTE = 2000  # deflate expands at most 1,032 times


def unpack_in_child(source: Source, kind: str) -> dict[str, Any]:
    """What `service.files.unpack` makes of a file of this kind."""
    entries = source.intake.entries_left
    memory = _BASE_MEMORY + min(_MEMORY_PER_ENTRY * entries, _MEMORY_PER_BYTE * len(source.data))
    command = [sys.executable, "-P", "-m", "service.files.unpack", _MODULES[kind]]
    command += [str(entries), str(memory)]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
        "ARROW_DEFAULT_MEMORY_POOL": "system",  # its own reserves more than the limit
        "HDF5_PLUGIN_PRELOAD": "::",  # HDF5's way to say "load no plugins"
    }
    try:
        child = subprocess.run(
            command, input=source.data, capture_output=True, env=environment, timeout=_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise source.error(
            f"takes over {_SECONDS} s to read; send .npy or .npz", TooLarge
        ) from None
    if child.returncode == REFUSED:
        raise source.error(json.loads(child.stdout), Unreadable)
    out_of_memory = child.returncode == -signal.SIGABRT and b"memory alloc" in child.stderr
    if child.returncode == PAST_LIMIT or out_of_memory:
        limit = source.intake.limits.entries
        raise source.error(f"unpacks past the limit of {limit:,} numbers, or of memory", TooLarge)
    if child.returncode:
        raise source.damaged(kind)
    return read_npz(replace(source, data=child.stdout))
