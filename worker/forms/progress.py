"""What is kept of a running job, and how often."""

import time

from stls_engine import Progress
from worker.forms import codec
from worker.forms.results import to_json
from worker.store.blobs import CHUNK

_BYTES_A_SECOND = 2_000_000  # that one run writes to the store's disk, at most
_LONGEST_PAUSE = 5.0


def fit_to_save(progress: Progress | None) -> Progress | None:
    """`progress`, unless it is huge."""
    return None if progress is None or progress.x.nbytes > CHUNK else progress


def saved_forms(progress: Progress | None) -> dict[str, bytes]:
    """Progress as users poll it and as the next run resumes from it."""
    if (progress := fit_to_save(progress)) is None:
        return {}
    return {"progress": to_json(progress), "checkpoint": checkpoint_of(progress)}


def checkpoint_of(progress: Progress) -> bytes:
    return b"".join(codec.dump(progress))


def progress_in(checkpoint: bytes) -> Progress:
    return codec.load(Progress, bytearray(checkpoint))


class Pace:
    """Large checkpoints are saved less often."""

    def __init__(self) -> None:
        self._due = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def note(self, checkpoint: bytes) -> None:
        self._due = time.monotonic() + min(len(checkpoint) / _BYTES_A_SECOND, _LONGEST_PAUSE)
