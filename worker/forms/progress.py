"""What is kept of a running job."""

from stls_engine import Progress
from worker.forms import codec
from worker.forms.results import to_json
from worker.store.blobs import CHUNK


def saved_forms(progress: Progress | None) -> dict[str, bytes]:
    """Progress as users poll it and as the next run resumes from it, unless it is huge."""
    if progress is None or progress.x.nbytes > CHUNK:
        return {}
    return {"progress": to_json(progress), "checkpoint": b"".join(codec.dump(progress))}
