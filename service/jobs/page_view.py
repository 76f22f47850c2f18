"""The `view` that a job gains under `Prefer: view`. It is the page's, and may change with it."""

import logging
from dataclasses import replace

import orjson

from service.jobs.batches.view import batch_view
from service.viewing import csv_text, progress_view, result_view
from stls_engine.applications.views.parts import View
from worker.forms.batch import BATCH
from worker.forms.results import dumps
from worker.store import Job

MOST_ROWS = 200

log = logging.getLogger("stls")


def with_view(job: Job) -> Job:
    """Blocks. A job whose view fails is still worth its reply."""
    try:
        if job.kind == BATCH:
            tally = orjson.loads(job.result or job.progress or b"")
            return replace(job, view=_json(batch_view(tally)))
        if job.result:
            return replace(job, view=_json(result_view(job.kind, orjson.loads(job.result))))
        if job.progress:
            return replace(job, view=_json(progress_view(job.kind, orjson.loads(job.progress))))
    except Exception:
        log.exception("job=%s has no view", job.id)
    return job


def _json(view: View) -> bytes:
    shown = {"headline": view.headline, "figures": view.figures, "plots": view.plots}
    fields: dict[str, object] = {**shown, "csv": csv_text(view.sheet) if view.sheet else None}
    if view.table is not None:
        rows, others = view.table.cells(MOST_ROWS)
        caption = view.table.caption + f", without {others:,} smaller" * bool(others)
        fields["table"] = {"caption": caption, "head": list(view.table.columns), "rows": rows}
    return dumps(fields)
